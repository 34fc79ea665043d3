"""Saves one safetensors state dict in the ways that PyTorch users do. usage: save_variants.py IN FOLDER"""
import collections, json, struct, sys
import torch

raw = open(sys.argv[1], "rb").read()
size = struct.unpack("<Q", raw[:8])[0]
state = collections.OrderedDict()
for name, entry in json.loads(raw[8:8 + size]).items():
    begin, end = (8 + size + offset for offset in entry["data_offsets"])
    state[name] = torch.frombuffer(bytearray(raw[begin:end]), dtype=torch.float32).reshape(entry["shape"])


def save(name, value, **options):
    torch.save(value, f"{sys.argv[2]}/{name}.pth", **options)


def each(function):
    return {name: function(tensor) for name, tensor in state.items()}


class Payload:
    def __reduce__(self):
        return open, (f"{sys.argv[2]}/executed", "w")


flat, views, offset = torch.cat([t.flatten() for t in state.values()]), {}, 0
for name, tensor in state.items():
    views[name] = flat[offset:offset + tensor.numel()].reshape(tensor.shape)
    offset += tensor.numel()

save("bare", state)
save("legacy", {"state_dict": state}, _use_new_zipfile_serialization=False)
save("protocol4", {"epoch": 3, "state_dict": state, "optimizer": {"state": {0: {"exp_avg": torch.ones(3)}}}}, pickle_protocol=4)
save("parameters", each(torch.nn.Parameter))
save("strided", each(lambda t: t.transpose(0, -1).contiguous().transpose(0, -1)))
save("views", views)
save("double", each(torch.Tensor.double))
save("hostile", {"state_dict": state, "extra": Payload()})
for name, dtype in (("half", torch.float16), ("bfloat", torch.bfloat16)):
    save(name, each(lambda t: t.to(dtype)))
    save(name + "-widened", each(lambda t: t.to(dtype).float()))

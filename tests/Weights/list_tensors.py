"""Prints every tensor of every PyTorch or safetensors file in a folder, as JSON. usage: list_tensors.py FOLDER"""
import json, pathlib, struct, sys
import numpy as np, torch


def walk(value, path=""):
    if isinstance(value, torch.Tensor):
        yield path, value.detach().float().flatten().tolist()
    elif isinstance(value, (dict, list, tuple)):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from walk(item, f"{path}.{key}" if path else str(key))


def safetensors(raw):
    size = struct.unpack("<Q", raw[:8])[0]
    types = {"F64": "<f8", "F32": "<f4", "F16": "<f2", "I64": "<i8", "I32": "<i4", "U32": "<u4", "U8": "u1"}
    for name, entry in json.loads(raw[8:8 + size]).items():
        if name != "__metadata__":
            begin, end = (8 + size + offset for offset in entry["data_offsets"])
            yield name, np.frombuffer(raw[begin:end], types[entry["dtype"]]).astype("f4").tolist()


files = [file for file in sorted(pathlib.Path(sys.argv[1]).glob("*/*")) if file.suffix != ".txt"]
print(json.dumps({str(file): dict(safetensors(file.read_bytes()) if file.suffix == ".safetensors" else walk(torch.load(file, "cpu"))) for file in files}))

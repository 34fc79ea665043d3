"""The training loss of the PyTorch oracle, and its gradient as a state dict. usage: oracle_gradient.py CHECKPOINT RGB SIZE STEP OUT"""
import sys
import torch
from pilot_train import Training


class Rounded(Training):
    def quantize(self, residual):
        symbol = residual + (torch.round(residual) - residual).detach()
        return symbol, symbol


size, step = int(sys.argv[3]), float(sys.argv[4])
weights = torch.load(sys.argv[1])
weights = {name: tensor.double().requires_grad_() for name, tensor in weights.get("state_dict", weights).items()}
x = torch.frombuffer(bytearray(open(sys.argv[2], "rb").read()), dtype=torch.float32).reshape(1, size, size, 3).permute(0, 3, 1, 2).double()
torch.set_default_dtype(torch.float64)
Rounded.conv = Training.__base__.conv
result = Rounded(weights).forward(x, step)
loss = step * (result["y_bits"].sum() + result["z_bits"].sum()) / size ** 2 + 0.013 * 255 ** 2 * (result["x_hat"] - x).square().mean() / step
loss.backward()
torch.save({name: (torch.zeros_like(w) if w.grad is None else w.grad).detach().float() for name, w in weights.items()}, sys.argv[5])
print(loss.item())

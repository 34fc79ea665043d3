"""Runs the benchmark's ONNX graphs in eager PyTorch, with the calls that a PyTorch model would make.

usage: torch_peer.py FOLDER THREADS

It reads the commands name, encode, decode and picture, and answers each with a line.
"""

import functools
import pathlib
import sys
import timeit
from collections.abc import Callable

import numpy as np
import onnx
import torch
import torch.nn.functional as F


def depth_to_space(x: torch.Tensor, blocksize: int) -> torch.Tensor:
    _, channels, height, width = x.shape
    parts = x.reshape(1, blocksize, blocksize, channels // blocksize**2, height, width)
    if x.is_contiguous():
        return parts.permute(0, 3, 4, 1, 5, 2).reshape(1, -1, height * blocksize, width * blocksize)
    return parts.permute(0, 4, 1, 5, 2, 3).reshape(1, height * blocksize, width * blocksize, -1).permute(0, 3, 1, 2)


OPERATORS: dict[str, Callable[..., torch.Tensor]] = {
    "Add": torch.add,
    "Concat": lambda *parts, axis: torch.cat(parts, axis),
    "Conv": lambda x, weight, bias, strides, pads, group: F.conv2d(x, weight, bias, strides, pads[0], groups=group),
    "DepthToSpace": depth_to_space,
    "Div": torch.div,
    "Elu": F.elu,
    "Gather": lambda x, indices: x[indices],
    "Gelu": F.gelu,
    "LayerNormalization": lambda x, gain, bias, epsilon: F.layer_norm(x, gain.shape, gain, bias, epsilon),
    "MatMul": torch.matmul,
    "Mul": torch.mul,
    "Pad": lambda x, pads: F.pad(x, pads[[3, 7, 2, 6]].tolist()),
    "Pow": torch.pow,
    "Reshape": lambda x, shape: x.reshape(shape.tolist()),
    "Round": torch.round,
    "Sigmoid": torch.sigmoid,
    "Slice": lambda x, first, end, axis: x.narrow(int(axis), int(first), int(end - first)),
    "Softmax": lambda x, axis=-1: x.softmax(axis),
    "Sqrt": torch.sqrt,
    "Sub": torch.sub,
    "Tanh": torch.tanh,
    "Transpose": lambda x, perm: x.permute(perm),
}


def load(path: pathlib.Path, layout: torch.memory_format) -> Callable[[], torch.Tensor]:
    """Returns a function that runs the graph, and gives its first output."""
    graph = onnx.load(path).graph
    arrays = {tensor.name: onnx.numpy_helper.to_array(tensor).copy() for tensor in graph.initializer}
    for given in graph.input:
        shape = [axis.dim_value for axis in given.type.tensor_type.shape.dim]
        arrays[given.name] = np.fromfile(path.parent / given.name, np.float32).reshape(shape)
    laid_out = {given.name for given in graph.input} | {node.input[1] for node in graph.node if node.op_type == "Conv"}
    constants = {name: torch.from_numpy(array) for name, array in arrays.items()}
    constants |= {name: constants[name].contiguous(memory_format=layout) for name in laid_out}

    # The five nodes around an Erf are one GELU.
    nodes = list(graph.node)
    for i in reversed([i for i, node in enumerate(nodes) if node.op_type == "Erf"]):
        nodes[i - 1 : i + 4] = [onnx.helper.make_node("Gelu", nodes[i - 1].input[:1], nodes[i + 3].output)]
    settings = [{each.name: onnx.helper.get_attribute_value(each) for each in node.attribute} for node in nodes]
    steps = [(functools.partial(OPERATORS[n.op_type], **s), list(n.input), n.output[0]) for n, s in zip(nodes, settings)]
    result = graph.output[0].name
    last_reader = {name: i for i, node in enumerate(nodes) for name in node.input if name != result}

    def run() -> torch.Tensor:
        values = dict(constants)
        for i, (operator, inputs, output) in enumerate(steps):
            values[output] = operator(*(values[name] for name in inputs))
            for name in inputs:
                if last_reader.get(name) == i:
                    values.pop(name, None)
        return values[result]

    return run


def fastest(path: pathlib.Path) -> Callable[[], torch.Tensor]:
    """With channels first or last, whichever suits this machine."""
    runs = [load(path, layout) for layout in (torch.contiguous_format, torch.channels_last)]
    return min(runs, key=lambda run: min(timeit.repeat(run, number=1, repeat=2)))


if __name__ == "__main__":
    folder = pathlib.Path(sys.argv[1])
    torch.set_num_threads(int(sys.argv[2]))
    torch.set_flush_denormal(True)
    with torch.inference_mode():
        graphs = {name: fastest(folder / f"{name}.onnx") for name in ("encode", "decode")}
        for command in map(str.strip, sys.stdin):
            if command == "picture":
                graphs["decode"]().contiguous().numpy().tofile(folder / command)
            elif command != "name":
                graphs[command]()
            print(f"PyTorch {torch.__version__}" if command == "name" else command, flush=True)

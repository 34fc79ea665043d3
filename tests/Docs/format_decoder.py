"""A second decoder, which follows docs/format.md and shares no code with the first. usage: format_decoder.py MODEL STREAM > RGB"""
import bisect, functools, io, itertools, math, sys
import msgpack, numpy as np

L = 2**29 - 2**20
bits = np.vectorize(lambda v: int(v).bit_length(), otypes=[np.int64])
isqrt = np.vectorize(lambda v: math.isqrt(int(v)), otypes=[np.int64])
sat = lambda v: np.clip(v, -L, L)
rnd = lambda v, s: (v + ((1 << s) >> 1)) >> s
shift = lambda v, k: np.where(k >= 0, v << np.maximum(k, 0), v >> np.maximum(-k, 0))
div = lambda a, b: np.sign(a) * (np.abs(a) // b)
join = lambda maps: np.concatenate(maps, -1)

_, _, _, _, _, _, definition, data = msgpack.unpackb(open(sys.argv[1], "rb").read())
_, counts_in_steps, hyper_tables, entries = msgpack.unpackb(definition)
data, w = io.BytesIO(data), {}
for name, kind, shape in entries:
    dtype = np.dtype("<f2" if kind == "f16" else "<f4")
    w[name] = np.frombuffer(data.read(math.prod(shape) * dtype.itemsize), dtype).astype(np.float32).reshape(shape)
q = lambda name: sat(np.rint(w[name].astype(np.float64) * 65536).astype(np.int64))

tail = lambda t: math.erfc(t / math.sqrt(2)) / 2
table = lambda f: np.array([round(f(i / 128)) for i in range(2049)])
H, T, E = table(lambda t: 65536 * t * tail(t)), table(lambda t: 65536 * math.tanh(t)), table(lambda t: 2**24 * math.exp(-t))
E[2047] = 0
split = lambda a: divmod(np.minimum(a, 2**20 - 1), 512)


def lookup(X, a):
    i, f = split(a)
    return X[i] + (((X[i + 1] - X[i]) * f + 256) >> 9)


gelu = lambda x: np.maximum(x, 0) - lookup(H, abs(x))
tanh = lambda x: np.sign(x) * lookup(T, abs(x))


def block(v):
    s = np.maximum(0, (bits(((v >> 6) ** 2).sum(-1, keepdims=True)) + 1) // 2 - 9)
    return np.clip(rnd(v, s), -32768, 32767), s


def integers(filters):
    peak = abs(filters).reshape(len(filters), -1).max(1).astype(np.float64)
    e = np.minimum(30, 26 - (np.frexp(np.maximum(peak, 1e-30))[1].astype(np.int64) - 1))
    return np.rint(filters.T.astype(np.float64) * 2.0**e).T.astype(np.int64), e


def product(v, W, e):
    (m, s), (M, S) = block(v), block(W)
    k = s + S[:, 0] - e
    return np.where(k >= 0, (m @ M.T) << np.maximum(k, 0), rnd(m @ M.T, np.maximum(-k, 0)))


def windows(x, size, before, stride=1):
    """[row, column, dy, dx, channel]"""
    x = np.pad(x, ((before, size - stride - before), (before, size - stride - before), (0, 0)))
    return np.lib.stride_tricks.sliding_window_view(x, (size, size), (0, 1))[::stride, ::stride].transpose(0, 1, 3, 4, 2)


def conv(name, x, sub_pixel=False):
    W, e = integers(w[name + ".weight"])
    height, width, size = *x.shape[:2], W.shape[1]
    if size == 3:
        B = np.array([[1, 0, -1, 0], [0, 1, 1, 0], [0, -1, 1, 0], [0, 1, 0, -1]])
        G, A = np.array([[2, 0, 0], [1, 1, 1], [1, -1, 1], [0, 0, 2]]), np.array([[1, 1, 1, 0], [0, 1, -1, -1]])
        tiles = windows(np.pad(x, ((0, height % 2), (0, width % 2), (0, 0))), 4, 1, 2)
        V, U = np.einsum("ai,yxijc,bj->abyxc", B, tiles, B), np.einsum("ai,oijc,bj->aboc", G, W, G)
        P = np.array([[product(V[a, b], U[a, b], e + 2) for b in range(4)] for a in range(4)])
        total = np.einsum("ia,abyxo,jb->yixjo", A, P, A).reshape(2 * len(tiles), -1, len(W))[:height, :width]
    else:
        total = product(windows(x, size, size // 2).reshape(height, width, -1), W.reshape(len(W), -1), e)
    y = sat(total + q(name + ".bias"))
    return y.reshape(height, width, 2, 2, -1).transpose(0, 2, 1, 3, 4).reshape(2 * height, 2 * width, -1) if sub_pixel else y


def depthwise(name, x):
    k = q(name + ".weight")
    return sat(sat(rnd((windows(x, len(k), len(k) // 2) * k).sum((2, 3)), 16)) + q(name + ".bias"))


def stack(name, x, sub_pixel=()):
    for n in itertools.takewhile(lambda n: f"{name}.{n}.weight" in w, itertools.count()):
        x = conv(f"{name}.{n}", gelu(x) if n else x, n in sub_pixel)
    return x


def igdn(name, x):
    squared = lambda key, floor: np.clip(w[name + key], np.float32(floor), np.float32(90)) ** 2 - np.float32(2**-36)
    W, e = integers(squared(".gamma_root", 2**-18))
    (m, s), (M, S) = block(x), block(W)
    n, t = block(m * m)
    beta = np.floor(squared(".beta_root", 0.0010000073).astype(np.float64) * 2**32)
    energy = np.minimum(2**52 - 1, np.floor((n @ M.T) * 2.0 ** (2 * s + t + S[:, 0] - e)) + beta)
    return np.sign(x) * sat(rnd(abs(x) * isqrt(energy), 16))


def layer_norm(name, x):
    d = x - div(x.sum(-1, keepdims=True), x.shape[-1])
    k = 24 - bits(np.maximum(256, abs(d).max(-1, keepdims=True)))
    u = shift(d, k)
    r = 2**47 // isqrt((u * u).sum(-1, keepdims=True) // x.shape[-1] + shift(np.int64(42950), 2 * k))
    return sat(sat(rnd(rnd(u * r, 31) * q(name + ".gain"), 16)) + q(name + ".bias"))


def softmax(logits):
    i, f = split(logits.max(-1, keepdims=True) - logits)
    weights = E[i] - (((E[i] >> 4) * f) >> 12)
    total = weights.sum(-1, keepdims=True)
    s = np.maximum(0, bits(total) - 31)
    return ((weights >> s) * (2**54 // (total >> s))) >> 24


mean = lambda p, v: sat(rnd(p @ v, 30))


def window_attention(name, x):
    taps, live = (windows(t, 5, 2).reshape(*x.shape[:2], 25, -1) for t in (x, anchors))
    offsets = np.array([[9 * (a // 5 - b // 5 + 4) + a % 5 - b % 5 + 4 for b in range(25)] for a in range(25)])
    heads = []
    for head in range(2):
        query, key, value = (taps[..., 32 * part + 16 * head:][..., :16] for part in range(3))
        logits = sat(sat(rnd(query @ key.swapaxes(2, 3), 18)) + q(name + ".position_bias")[offsets, head])
        heads.append(mean(softmax(logits - 100 * 65536 * live * (1 - live.swapaxes(2, 3))), value))
    return join(heads).reshape(*x.shape[:2], -1)


def linear_attention(name, inputs, size, known):
    query, key, value = (depthwise(f"{name}.{role}.spread", conv(f"{name}.{role}.mix", x)) for role, x in zip(("queries", "keys", "values"), inputs))
    key, value = key[known[..., 0] == 1], value[known[..., 0] == 1]
    heads = [slice(c, c + size) for c in range(0, key.shape[-1], size)]
    return join([mean(softmax(query[..., h]), mean(softmax(key[:, h].T), value[:, h])) for h in heads])


bottleneck = lambda name, t: conv(name + ".contract", gelu(depthwise(name + ".spread", gelu(conv(name + ".expand", t)))))
stream = io.BytesIO(open(sys.argv[2], "rb").read()[6:])
byte = lambda: (stream.read(1) or b"\0")[0]
number = lambda: b if (b := byte()) < 128 else b - 128 + (number() << 7)
width, height, D, _, sections, _ = number(), number(), number(), stream.read(8), number(), number()
latent_checksum = int.from_bytes(stream.read(12)[:4], "little")
stream.read(sections + 4 if sections else 0)
span, code = 2**56, int.from_bytes(bytes(byte() for _ in range(7)), "big")


def read(starts, n):
    global span, code
    unit = span >> n
    slot = bisect.bisect_right(starts, code // unit) - 1
    code, span = code - unit * starts[slot], unit * (starts[slot + 1] - starts[slot])
    while span < 2**48:
        code, span = code << 8 | byte(), span << 8
    return slot


def symbol(starts):
    slot = read(starts, 24)
    if slot == len(starts) - 2:
        k = next(k for k in itertools.count() if k == 32 or not read(range(3), 1))
        slot += functools.reduce(lambda b, _: 2 * b + read(range(3), 1), range(k), 1) - 1
    return -(slot + 1) // 2 if slot % 2 else slot // 2


@functools.cache
def gaussian(o, j):
    c = (16.5 + j) * 2.0 ** (o - 20)
    radius = int(5 * c) + 1
    masses = [1 - 2 * tail(0.5 / c)] + [tail((n - 0.5) / c) - tail((n + 0.5) / c) for n in range(1, radius + 1) for _ in "-+"]
    f = [max(1, int(2**24 * mass)) for mass in masses + [2 * tail((radius + 0.5) / c)]]
    f[f.index(max(f))] += 2**24 - sum(f)
    return [0, *itertools.accumulate(f)]


def half(name, mask, contexts, so_far):
    scales, means = np.split(stack(name + ".parameters", join(contexts)), 2, -1)
    symbols = np.zeros_like(means)
    for index in zip(*np.nonzero(np.broadcast_to(mask, means.shape))):
        v = min(max(int(sat(rnd(int(scales[index]) * (2**40 // step), 24))), 7209), 2**24 - 1)
        symbols[index] = symbol(gaussian(v.bit_length() - 1, v >> (v.bit_length() - 5) & 15))
    v = sat(means + sat(symbols * step)) * mask
    lrp = stack(name + ".lrp", join([hyper[..., hyper.shape[-1] // 2:], *slices, so_far + v]))
    return sat(v + sat(rnd(tanh(lrp) * step, 17))) * mask


rows, columns, step = -(-height // 64), -(-width // 64), 65536 if counts_in_steps else D
z = np.array([[symbol([0, *itertools.accumulate(f)]) for f in hyper_tables] for _ in range(rows * columns)]).reshape(rows, columns, -1)
hyper = stack("hyper_synthesis", sat(sat(z * 65536) + q("hyper_prior.medians")), (1, 3))
anchors = np.indices(hyper.shape[:2]).sum(0)[..., None] % 2
slices, checksum = [], 0
while (name := f"slice.{len(slices)}") + ".local.embed.weight" in w:
    contexts = [hyper]
    if slices:
        t = conv(name + ".inter.reproject", linear_attention(name + ".inter", [join(slices)] * 3, 32, anchors * 0 + 1))
        contexts = [sat(conv(name + ".inter.shortcut", t) + bottleneck(name + ".inter", t)), stack(name + ".channel", join(slices)), hyper]
    a = half(name + ".anchor", anchors, contexts, 0)
    if slices:
        attended = linear_attention(name + ".intra", [slices[-1] * (1 - anchors), slices[-1] * anchors, a], 16, anchors)
        t = conv(name + ".intra.reproject", attended * (1 - anchors))
        contexts.insert(0, sat(t + bottleneck(name + ".intra", t)))
    local = name + ".local"
    t = conv(local + ".embed", layer_norm(local + ".input_norm", a))
    t = conv(local + ".project", conv(local + ".fuse", window_attention(local + ".attention", t)))
    contexts.insert(0, sat(t + conv(local + ".contract", gelu(conv(local + ".expand", layer_norm(local + ".hidden_norm", t))))))
    slices.append(a + half(name + ".non_anchor", 1 - anchors, contexts, a))

    hashes = [(int(v) + n * 0x9E3779B1) * 0x85EBCA6B % 2**32 for n, v in enumerate(slices[-1].flat)]
    checksum = (checksum + sum((h ^ h >> 15) * 0xC2B2AE35 for h in hashes)) * 0x9E3779B1 % 2**32
    assert read(range(257), 8) == checksum >> 24, f"{name} has the wrong check bits"
assert checksum == latent_checksum


def residual(name, x):
    shortcut = conv(name + ".shortcut", x) if name + ".shortcut.weight" in w else x
    return sat(gelu(conv(name + ".second", gelu(conv(name + ".first", x)))) + shortcut)


x = residual("synthesis.in", sat(rnd(join(slices) * D, 16)) if counts_in_steps else join(slices))
for n in range(3):
    up = f"synthesis.{n}.up"
    branch = igdn(up + ".igdn", conv(up + ".conv", gelu(conv(up + ".expand", x, True))))
    x = residual(f"synthesis.{n}.residual", sat(conv(up + ".shortcut", x, True) + branch))
rgb = np.clip(conv("synthesis.out", x, True)[:height, :width], 0, 65536)
sys.stdout.buffer.write(((rgb * 255 + 32768) >> 16).astype(np.uint8).tobytes())

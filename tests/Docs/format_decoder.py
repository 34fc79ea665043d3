"""A second decoder, which follows docs/format.md and shares no code with the first. usage: format_decoder.py MODEL STREAM [SCALE] > PIXELS"""
import bisect, functools, io, itertools, math, sys
import msgpack, numpy as np
import layer_decoder

L = 2**29 - 2**20
bits = np.vectorize(lambda v: int(v).bit_length(), otypes=[np.int64])
isqrt = np.vectorize(lambda v: math.isqrt(int(v)), otypes=[np.int64])
sat = lambda v: np.clip(v, -L, L)
rnd = lambda v, s: (v + ((1 << s) >> 1)) >> s
shift = lambda v, k: np.where(k >= 0, v << np.maximum(k, 0), v >> np.maximum(-k, 0))
div = lambda a, b: np.sign(a) * (np.abs(a) // b)
join = lambda maps: np.concatenate(maps, -1)

_, _, _, _, _, _, definition, data = msgpack.unpackb(open(sys.argv[1], "rb").read())
family, traits, hyper_tables, entries = msgpack.unpackb(definition)
counts_in_steps, has_magnitudes, has_log_scales, has_trellis, has_large_tiles = (traits & bit for bit in (1, 2, 4, 8, 16))
data, w = io.BytesIO(data), {}
for name, kind, shape in entries:
    dtype = np.dtype("<f2" if kind == "f16" else "<f4")
    w[name] = np.frombuffer(data.read(math.prod(shape) * dtype.itemsize), dtype).astype(np.float32).reshape(shape)
q = lambda name: sat(np.rint(w[name].astype(np.float64) * 65536).astype(np.int64))

tail = lambda t: math.erfc(t / math.sqrt(2)) / 2
table = lambda f: np.array([round(f(i / 128)) for i in range(2049)])
H, T, E = table(lambda t: 65536 * t * tail(t)), table(lambda t: 65536 * math.tanh(t)), table(lambda t: 2**24 * math.exp(-t))
E[2047] = 0
ROOT, N = table(lambda t: 16384 * ((1 + 1024 * t * t) ** 0.25 - 1)), table(lambda t: 2**24 * tail(t))
split = lambda a: divmod(np.minimum(a, 2**20 - 1), 512)


def lookup(X, a):
    i, f = split(a)
    return X[i] + (((X[i + 1] - X[i]) * f + 256) >> 9)


def decay(a):
    i, f = split(a)
    return E[i] - (((E[i] >> 4) * f) >> 12)


gelu = lambda x: np.maximum(x, 0) - lookup(H, abs(x))
tanh = lambda x: np.sign(x) * lookup(T, abs(x))
leaky = lambda x: np.maximum(x, x >> 7)
gate = lambda x, g: sat(rnd(x * (65536 + tanh(g >> 1)), 17))
magnitude = lambda x: lookup(ROOT, abs(x) >> 3) << 2
features = lambda x: join([x, magnitude(x)]) if has_magnitudes else x
to_scales = lambda x: sat(np.maximum(x, 0) + (decay(np.maximum(-x, 0)) >> 8)) if has_log_scales else x
has = lambda name: name + ".weight" in w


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


def large_tiles(x, W, e):
    h, k = lambda x: x + (x >> 1), lambda x: 2 * x + (x >> 2)

    def spread(d):
        a, b, p, r = d[4] - k(d[2]), d[3] - k(d[1]), k(d[4]) - d[2], k(d[3]) - d[1]
        return np.array([k(d[0] + a) - d[2], h(a) + b, h(a) - b, p + h(r), p - h(r), k(d[5] - r) - d[3]])

    def fold(m):
        a, b, p, r = h(m[1] + m[2]), m[1] - m[2], m[3] + m[4], h(m[3] - m[4])
        return np.array([m[0] + k(a) + p, k(b) + r, a + k(p), b + k(r) + m[5]])

    across_and_down = lambda f, v: f(f(v.swapaxes(0, 1)).swapaxes(0, 1))
    G = np.array([[65, -18, -18, 8, 8, 0], [0, -12, 12, 12, -12, 0], [0, -8, -8, 18, 18, 65]]).T
    d = windows(np.pad(x, ((0, -len(x) % 4), (0, -x.shape[1] % 4), (0, 0))), 6, 1, 4).transpose(2, 3, 0, 1, 4)
    t = np.maximum(0, bits(abs(d).max((0, 1, 4))) - 24)[..., None]
    (m, s), (M, S) = block(across_and_down(spread, d >> t)), block(np.einsum("ai,oijc,bj->aboc", G, rnd(12851330 * W, 32), G))
    S = S[:, :, None, None, :, 0]
    u = 7 + s.max((0, 1)) + S.max((0, 1))
    folded = across_and_down(fold, rnd(np.einsum("abyxc,aboc->abyxo", m, M), u - s - S)).astype(object)
    n = (u + t - (e + 6)).astype(object)
    total = np.clip(rnd(folded << np.maximum(n, 0), np.maximum(-n, 0)), -4 * L, 4 * L).astype(np.int64)
    return total.transpose(2, 0, 3, 1, 4).reshape(4 * d.shape[2], -1, len(W))


def conv(name, x, sub_pixel=False):
    W, e = integers(w[name + ".weight"])
    height, width, size = *x.shape[:2], W.shape[1]
    level = 0 if name.startswith(("hyper_synthesis.", "preview.")) else tile_levels[0 if name.startswith("synthesis.") else 1]
    if size == 3 and level and len(W) * x.shape[-1] >= 8 * (level - 1) * (len(W) + x.shape[-1]):
        total = large_tiles(x, W, e)[:height, :width]
    elif size == 3:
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


filtered = lambda x, k: sat(rnd((windows(x, len(k), len(k) // 2) * k).sum((2, 3)), 16))
depthwise = lambda name, x: sat(filtered(x, q(name + ".weight")) + q(name + ".bias"))


def pool(x):
    thirds = lambda n: [slice(i * n // 3, -(-(i + 1) * n // 3)) for i in range(3)]
    parts = [x[rows, columns].reshape(-1, x.shape[-1]) for rows in thirds(x.shape[0]) for columns in thirds(x.shape[1])]
    return join([div(part.sum(0), len(part)) for part in parts])[None, None]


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
    weights = decay(logits.max(-1, keepdims=True) - logits)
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
    return attend_linearly(query, key, value, size, known)


def attend_linearly(query, key, value, size, known):
    key, value = key[known[..., 0] == 1], value[known[..., 0] == 1]
    heads = [slice(c, c + size) for c in range(0, key.shape[-1], size)]
    return join([mean(softmax(query[..., h]), mean(softmax(key[:, h].T), value[:, h])) for h in heads])


def softmax_attention(query, asking, sources, bias=None, shift=0):
    """Each source is its keys, its values and its mask."""
    places = [(len(sources) - 1 - n, y, x) for n, (_, _, mask) in enumerate(sources) for y, x in np.argwhere(mask[..., 0])]
    (age, ky, kx), result = np.array(places).T, np.zeros_like(query)
    key, value = (np.concatenate([source[part][source[2][..., 0] == 1] for source in sources]) for part in range(2))
    size = query.shape[-1] // (1 if bias is None else bias.shape[1])
    for (y, x), head in itertools.product(np.argwhere(asking[..., 0]), range(query.shape[-1] // size)):
        near = ((ky + shift) // 8 == (y + shift) // 8) & ((kx + shift) // 8 == (x + shift) // 8) | (bias is None)
        h = slice(head * size, (head + 1) * size)
        offset = 0 if bias is None else bias[(225 * age + 15 * (y - ky + 7) + x - kx + 7)[near], head]
        result[y, x, h] = mean(softmax(sat(sat(rnd(key[near, h] @ query[y, x, h], 18)) + offset)), value[near, h])
    return result


bottleneck = lambda name, t, f=gelu: conv(name + ".contract", f(depthwise(name + ".spread", f(conv(name + ".expand", t)))))
feed_forward = lambda name, t: conv(name + ".contract", gelu(conv(name + ".expand", t)))
stream, scale = io.BytesIO(open(sys.argv[2], "rb").read()[4:]), int((sys.argv + [1])[3])
version = stream.read(1)[0]
byte = lambda: (stream.read(1) or b"\0")[0]
number = layer_decoder.number
flags, width, height, D, _, section_bytes, _ = byte(), number(stream), number(stream), number(stream), stream.read(8), number(stream), number(stream)
tile_levels = divmod(byte(), 16) if version > 2 else (1, 1) if has_large_tiles else (0, 0)
latent_checksum = int.from_bytes(stream.read(8 if version > 2 else 12)[:4], "little")
listed, sections = io.BytesIO(stream.read(section_bytes)), {}
while kind := listed.read(1):
    sections[kind[0]] = listed.read(number(listed))
payload, colours, depth = stream.read()[4 if section_bytes else 0 :], [0] if flags & 1 else [1, 0, 2], 16 if flags & 2 else 8
picture, alpha = np.zeros((height, width, len(colours) + (flags >> 2)), f"<u{depth // 8}"), [len(colours)] * (flags >> 2)
range_bits, layer_bytes, left, top, parts = depth, 0, 0, 0, io.BytesIO(sections.get(3, b""))
if 3 in sections:
    range_bits, _, layer_bytes = (number(parts) for _ in range(3))
    left, top, width, height = (number(parts) for _ in range(4)) if parts.tell() < len(sections[3]) else (0, 0, 0, 0)
peak = 2**range_bits - 1


def finish():
    if 2 in sections:
        layer_decoder.decode(sections[2], picture, alpha, [], 2**depth - 1, peak)
    if layer_bytes:
        layer_decoder.decode(payload[-layer_bytes:], picture, [] if width else alpha, colours, 2**depth - 1, peak)
    squares = lambda v: np.add.reduceat(np.add.reduceat(v.astype(np.int64), range(0, v.shape[0], scale)), range(0, v.shape[1], scale), 1)
    average = lambda weights: (squares(picture * weights) + squares(weights) // 2) // np.maximum(squares(weights), 1)
    reduced = average(np.ones(picture.shape, np.int64))
    if alpha:
        weights = picture[..., -1:].astype(np.int64)
        reduced[..., :-1] = np.where(squares(weights) > 0, average(weights), reduced)[..., :-1]
    sys.stdout.buffer.write(reduced.astype(picture.dtype).tobytes())
    sys.exit()


if not width:
    finish()


def start_range_coder(data):
    global stream, span, code
    stream = io.BytesIO(data)
    span, code = 2**56, int.from_bytes(bytes(byte() for _ in range(7)), "big")


def read(starts, n):
    global span, code
    unit = span >> n
    slot = bisect.bisect_right(starts, code // unit) - 1
    code, span = code - unit * starts[slot], unit * (starts[slot + 1] - starts[slot])
    while span < 2**48:
        code, span = code << 8 | byte(), span << 8
    return slot


raw = lambda n: read(range(2**n + 1), n)
unzigzag = lambda slot: -(slot + 1) // 2 if slot % 2 else slot // 2


def excess():
    k = next(k for k in itertools.count() if k == 32 or not raw(1))
    return functools.reduce(lambda b, _: 2 * b + raw(1), range(k), 1) - 1


def symbol(starts, radius=None):
    """A mixture's slots count up from minus its radius."""
    slot = read(starts, 24)
    if slot == len(starts) - 2:
        slot += excess()
    elif radius:
        return slot - radius
    return unzigzag(slot)


@functools.cache
def gaussian(o, j):
    c = (16.5 + j) * 2.0 ** (o - 20)
    radius = int(5 * c) + 1
    masses = [1 - 2 * tail(0.5 / c)] + [tail((n - 0.5) / c) - tail((n + 0.5) / c) for n in range(1, radius + 1) for _ in "-+"]
    return cumulative(masses + [2 * tail((radius + 0.5) / c)])


@functools.cache
def trellis_table(o, j, odd):
    c = (16.5 + j) * 2.0 ** (o - 20)
    above = lambda x: (15 * tail(x / (15 * c / 16)) + tail(x / (15 * c / 8))) / 16 if x >= 0 else 1 - above(-x)
    radius = int(8 * c) + 1
    sizes = [abs((-(slot + 1) // 2 if slot % 2 else slot // 2) + odd / 2) for slot in range(2 * radius + 1)]
    return cumulative([above(x - 0.5) - above(x + 0.5) for x in sizes] + [above(radius + (1 + odd) / 2) + above(radius + (1 - odd) / 2)])


def cumulative(masses):
    f = [max(1, int(2**24 * mass)) for mass in masses]
    f[f.index(max(f))] += 2**24 - sum(f)
    return [0, *itertools.accumulate(f)]


register = 0


def half_steps(v, table):
    global register
    if v < 20480:
        return 2 * symbol(gaussian(*table))
    odd, flip = ((2 * register & taps).bit_count() % 2 for taps in (0x0E2, 0x21B))
    n = symbol(trellis_table(*table, odd))
    register = (2 * register + (n % 2 ^ flip)) % 512
    return 2 * n + odd


def normal(d, v):
    i, f = split(abs(d) * v >> 24)
    tails = N[i] - ((N[i] - N[i + 1]) * f >> 9)
    return np.where(d < 0, tails, 2**24 - tails)


def mixture(scales, offsets, logits, n):
    radius = min(2047, (int((abs(offsets) + 5 * scales).max()) >> 16) + 1)
    d = (np.arange(-radius, radius + 2)[:, None] << 16) - 32768 - offsets
    below = ((normal(d, 2**40 // scales) @ softmax(logits)) >> 24) * (2**n - 2 * radius - 2) >> 30
    return [int(start) for start in np.arange(2 * radius + 2) + below - below[0]] + [2**n], radius


mixed_symbol = lambda *components: symbol(*mixture(*components, 24))


@functools.cache
def lane_table(o, j, odd):
    c = (33 + 2 * j) << (o - 5)
    slots, main = 2 * (6 * c >> 16) + 7, 2**40 // (c if c < 20480 else 15 * c >> 4)
    below = lambda n: int(15 * normal(d := (2 * n + odd - 1) << 15, main) + normal(d, main if c < 20480 else main >> 1))
    return [s + ((below((s + 1) // 2) - below(-(s // 2))) * (2**16 - slots) >> 28) for s in range(slots)] + [2**16]


class Lanes:
    def __init__(self, data, values):
        data = io.BytesIO(data)
        self.count = number(data)
        lengths = [number(data) for _ in range((self.count - 1) // 32)]
        data = data.read()
        lengths, data = lengths + [len(data) - sum(lengths)], io.BytesIO(data)
        groups = [b""] * len(lengths)
        for first, (g, length) in itertools.product(range(0, max(lengths), 256), enumerate(lengths)):
            groups[g] += data.read(min(256, max(0, length - first)))
        self.groups = [io.BytesIO(group) for group in groups]
        self.states = [int.from_bytes(self.groups[lane // 32].read(4), "little") for lane in range(self.count)]
        self.registers, self.outliers, self.index, self.lane = [0] * self.count, values, -1, 0

    def in_turns(self, places):
        q, r = divmod(len(places), self.count)
        for turn in range(len(places)):
            self.lane = turn % self.count
            yield places[self.lane * q + min(self.lane, r) + turn // self.count]

    def slot(self, starts):
        lane = self.lane
        x = self.states[lane]
        slot = bisect.bisect_right(starts, x & 65535) - 1
        x = (starts[slot + 1] - starts[slot]) * (x >> 16) + (x & 65535) - starts[slot]
        for _ in range((x < 2**24) + (x < 2**16)):
            x = x << 8 | (self.groups[lane // 32].read(1) or b"\0")[0]
        self.states[lane] = x
        return slot

    def gaussian(self, v, table):
        if not has_trellis or v < 20480:
            return unzigzag(self.slot(lane_table(*table, 0))) * (2 if has_trellis else 1)
        lane = self.lane
        odd, flip = ((2 * self.registers[lane] & taps).bit_count() % 2 for taps in (0x0E2, 0x21B))
        n = unzigzag(self.slot(lane_table(*table, odd)))
        self.registers[lane] = (2 * self.registers[lane] + (n % 2 ^ flip)) % 512
        return 2 * n + odd

    def mixed(self, *components):
        starts, radius = mixture(*components, 16)
        return self.slot(starts) - radius

    def outlier(self):
        self.index += 1
        return self.outliers.get(self.index, 0)


def read_outliers():
    outliers, index = {}, -1
    for _ in range(excess()):
        index += (1 << (n := raw(5))) + raw(n)
        outliers[index] = unzigzag(excess() + 1)
    return outliers


def values(mask, predicted, components=1):
    in_steps = lambda v: sat(rnd(v * (2**40 // step), 24))
    parts = predicted.reshape(*predicted.shape[:2], 2 if components == 1 else 3, components, -1).transpose(2, 0, 1, 4, 3)
    scales, means = np.clip(in_steps(to_scales(parts[0])), 7209, 2**24 - 1), parts[1][..., 0]
    symbols = np.zeros_like(means)
    places = list(zip(*np.nonzero(np.broadcast_to(mask, means.shape))))
    for index in lanes.in_turns([i for i in places if components > 1 or scales[i][0] >= 10240]) if lanes else places:
        if components == 1:
            v = int(scales[index][0])
            table = v.bit_length() - 1, v >> (v.bit_length() - 5) & 15
            symbols[index] = lanes.gaussian(v, table) if lanes else half_steps(v, table) if has_trellis else symbol(gaussian(*table))
        else:
            symbols[index] = (lanes.mixed if lanes else mixed_symbol)(scales[index], in_steps(parts[1][index]) * [0, 1, 1], parts[2][index])
    for index in places if lanes else []:
        symbols[index] += lanes.outlier()
    return sat(means + sat(symbols * (step // 2 if has_trellis else step))) * mask


def half(name, mask, contexts, so_far):
    v = values(mask, stack(name + ".parameters", join(contexts)))
    lrp = stack(name + ".lrp", join([hyper[..., hyper.shape[-1] // 2:], *slices, so_far + v]))
    return sat(v + sat(rnd(tanh(lrp) * step, 17))) * mask


def local_context(name, a):
    if family == "mlic":
        return stack(name, features(a))
    t = conv(name + ".embed", layer_norm(name + ".input_norm", a))
    t = conv(name + ".project", conv(name + ".fuse", window_attention(name + ".attention", t)))
    t = sat(t + conv(name + ".shortcut", features(a))) if has(name + ".shortcut") else t
    return sat(t + feed_forward(name, layer_norm(name + ".hidden_norm", t)))


def quadratic_context(name, inputs, asking, known):
    query, key, value = (conv(f"{name}.{role}", x) for role, x in zip(("queries", "keys", "values"), inputs))
    t = conv(name + ".reproject", softmax_attention(query, asking, [(key, value, known)])) * (1 - anchors)
    return sat(t + feed_forward(name, t))


channel_context = lambda name: [stack(name + ".channel", join([features(s) for s in slices]))] if has(name + ".channel.0") else []


def multi_reference_slice(name):
    early, intra, inter = channel_context(name) + [hyper], name + ".intra", name + ".inter"
    if family == "mlic++" and has(inter + ".reproject"):
        t = conv(inter + ".reproject", linear_attention(inter, [join(slices)] * 3, 32, everywhere))
        early.insert(0, sat(conv(inter + ".shortcut", t) + bottleneck(inter, t)))
    a = half(name + ".anchor", anchors, early, 0)
    late = [local_context(name + ".local", a)] if has(name + ".local.0") or has(name + ".local.embed") else []
    if has(intra + ".reproject"):
        inputs = [slices[-1] * (1 - anchors), slices[-1] * anchors, a]
        if family == "mlic++":
            t = conv(intra + ".reproject", linear_attention(intra, inputs, 16, anchors) * (1 - anchors))
            late.append(sat(t + bottleneck(intra, t)))
        else:
            late.append(quadratic_context(intra, inputs, 1 - anchors, anchors))
    if family == "mlic+" and has(inter + ".reproject"):
        late.append(quadratic_context(inter, [a, slices[-1], slices[-1]], anchors, everywhere))
    return a + half(name + ".non_anchor", 1 - anchors, late + early, a)


def transformer(v, mask):
    t = conv(f"group.{len(groups) - 1}", features(v))
    for n in itertools.takewhile(lambda n: has(f"transformer.{n}.embed"), itertools.count()):
        name = f"transformer.{n}"
        query, key, value = np.split(conv(name + ".embed", layer_norm(name + ".input_norm", t)), 3, -1)
        caches.setdefault(n, []).append((key, value, mask))
        t = sat(t + conv(name + ".project", softmax_attention(query, mask, caches[n], q(name + ".attention.position_bias"), n % 2 * 4)))
        t = sat(t + feed_forward(name, layer_norm(name + ".hidden_norm", t)))
    return t[:, np.arange(t.shape[1]) ^ 1]


def segment(name):
    for mask in anchors, 1 - anchors:
        t = conv("fusion.from_both", join([transformer(groups[-1], 1 - mask), hyper])) if groups else conv("fusion.from_hyper", hyper)
        groups.append(values(mask, conv(name + ".parameters.0", gelu(conv("fusion.hidden", gelu(t)))), 3))
    return groups[-2] + groups[-1]


def gated_block(name, x, s, hints=()):
    u = conv(name + ".filter", x)
    m = join([magnitude(u), *([] if s is None else [s]), *hints])
    if has(name + ".reduce"):
        change = conv(name + ".restore", gelu(conv(name + ".describe", gelu(conv(name + ".reduce", m)))))
    else:
        change = gelu(conv(name + ".describe", m))
    s = change if s is None else sat(change + s)
    return sat(conv(name + ".readout", gate(u, conv(name + ".gate", s))) + x), s


def gated_half(name, mask, x, s, offset):
    x = x * mask
    h = gelu(conv(name + ".hidden", join([s, magnitude(x)]))) * mask
    means = sat(conv(name + ".mean", join([x, gate(x, conv(name + ".gate", h))])) + offset)
    v = values(mask, join([conv(name + ".scale", h), means]))
    return v, magnitude(sat(v - means)) * mask


def gated_slice(name):
    global context
    (x, s), offset = context, 0 if slices else thumbnail
    a, surprise_a = gated_half(name + ".anchor", anchors, x, s, offset)
    near_x, near_s, detail = x, s, sat(a - offset) * anchors
    if has(name + ".local.signal"):
        near_x = sat(conv(name + ".local.signal", detail) + x)
        near_s = sat(conv(name + ".local.state", join([magnitude(detail), surprise_a])) + s) * (1 - anchors)
    b, surprise_b = gated_half(name + ".non_anchor", 1 - anchors, near_x, near_s, offset)
    if has(name + ".channel.absorb"):
        detail = sat(a + b - offset)
        x, s = gated_block(name + ".channel", sat(conv(name + ".channel.absorb", detail) + x), s, [magnitude(detail), surprise_a + surprise_b])
    if has(name + ".global.embed"):
        s = sat(conv(name + ".global.reproject", attend_linearly(*np.split(conv(name + ".global.embed", s), 3, -1), 16, everywhere)) + s)
    context = x, s
    return a + b


def symbol_by_neighbours(y, x, c):
    n = int(z[y - 1, x, c] if y else z[y, x - 1, c])
    w, nw, ne = (int(z[y + dy, x + dx, c]) if y and 0 <= x + dx < columns else n for dy, dx in ((0, -1), (-1, -1), (-1, 1)))
    scale = min(2**24 - 1, 2**12 * (2 + 2 * abs(w - n) + abs(w - nw) + abs(n - nw) + 2 * abs(n - ne)) + errors[c] // 2)
    scales = np.clip([scale, 2 * scale, 4 * scale + 2**16], 7209, 2**24 - 1)
    value = ((w + n) >> 1) + mixed_symbol(scales, np.full(3, 2**15 * ((w + n) & 1)), np.array([0, -3 * 2**15, -5 * 2**16]))
    value = max(-(2**14), min(value, 2**14))
    errors[c] += math.trunc((min(2**24 - 1, 2**15 * abs(2 * value - w - n)) - errors[c]) / min(y * columns + x + 1, 32))
    return value


slic_slice = lambda name: values(everywhere, stack(name + ".parameters", join(channel_context(name) + [hyper])))
step = 65536 if counts_in_steps else D


def region(data, rows, across):
    global columns, z, errors, lanes, thumbnail, hyper, context, anchors, everywhere, slices, groups, caches
    data, columns = io.BytesIO(data), across
    start_range_coder(data.read(number(data) if version > 2 else -1))
    z, errors = np.zeros((rows, columns, len(hyper_tables)), np.int64), [2**17] * len(hyper_tables)
    for y, x, c in np.ndindex(z.shape):
        z[y, x, c] = symbol_by_neighbours(y, x, c) if family == "gated" and y + x else symbol([0, *itertools.accumulate(hyper_tables[c])])
        z[y, x, c] = np.clip(z[y, x, c], -(2**14), 2**14)
    lanes = Lanes(data.read(), read_outliers()) if version > 2 else None
    z = sat(sat(z * 65536) + q("hyper_prior.medians"))
    if family == "gated":
        thumbnail = conv("hyper_synthesis.thumbnail.1", conv("hyper_synthesis.thumbnail.0", z[..., :4], True), True)
        hyper = stack("hyper_synthesis.state", z, (0, 1))
        context = conv("start", thumbnail), hyper
    else:
        hyper = stack("hyper_synthesis", z, (1, 3) if family.startswith("mlic") else (0, 1))
    anchors = np.indices(hyper.shape[:2]).sum(0)[..., None] % 2
    everywhere, slices, groups, caches, checksum = anchors * 0 + 1, [], [], {}, 0
    while has((name := f"slice.{len(slices)}") + ".parameters.0") or has(name + ".anchor.parameters.0") or has(name + ".anchor.mean"):
        slices.append({"slic": slic_slice, "econtextformer": segment, "gated": gated_slice}.get(family, multi_reference_slice)(name))
        hashes = [(int(v) + n * 0x9E3779B1) * 0x85EBCA6B % 2**32 for n, v in enumerate(slices[-1].flat)]
        checksum = (checksum + sum((h ^ h >> 15) * 0xC2B2AE35 for h in hashes)) * 0x9E3779B1 % 2**32
        assert raw(8) == checksum >> 24, f"{name} has the wrong check bits"
    assert checksum == (checksum >> 24 << 24 | raw(24) if lanes else latent_checksum)
    return join(slices)


rows_in_all, columns_in_all, index = -(-height // 64), -(-width // 64), io.BytesIO(sections.get(4, b""))
across, down, tiers, lengths = columns_in_all, rows_in_all, 1, [len(payload) - layer_bytes]
if 4 in sections:
    across, down, _, tiers, *_ = (number(index) for _ in range(10 if layer_bytes else 7))
corners = list(itertools.product(range(0, rows_in_all, down), range(0, columns_in_all, across)))
if 4 in sections:
    lengths = [(number(index), index.read(4))[0] for _ in range(tiers * len(corners))]
chunks = [payload[end - length : end] for end, length in zip(itertools.accumulate(lengths), lengths)]
parts = [
    region(b"".join(chunks[n :: len(corners)]), min(down, rows_in_all - y), min(across, columns_in_all - x)) for n, (y, x) in enumerate(corners)
]
latent = np.concatenate([np.concatenate([part for part, corner in zip(parts, corners) if corner[0] == y], 1) for y in range(0, rows_in_all, down)])


def residual(name, x):
    shortcut = conv(name + ".shortcut", x) if has(name + ".shortcut") else x
    return sat(gelu(conv(name + ".second", gelu(conv(name + ".first", x)))) + shortcut)


def series(name, x, n=0):
    return series(name, residual(f"{name}.{n}", x), n + 1) if has(f"{name}.{n}.first") else x


def adaptive(name, x, size):
    e = sat(x + bottleneck(name + ".embed", x, leaky))
    g = conv(name + ".generate", leaky(conv(name + ".summarize", pool(e))))
    x = sat(x + conv(name + ".project", filtered(e, g.reshape(size, size, -1)) if size else gate(e, g)))
    return sat(x + bottleneck(name + ".feed_forward", x, leaky))


def attention_module(name, x):
    x = series(name + ".head", x)
    gated = gate(conv(name + ".project", series(name + ".trunk", x)), conv(name + ".logits", series(name + ".mask", x)))
    return series(name + ".tail", sat(x + gated))


x = sat(rnd(latent * D, 16)) if counts_in_steps else latent
if version > 2 and has(preview := f"preview.{scale}.0") and not (layer_bytes and payload[-layer_bytes] == 2):
    x = conv(preview, x[..., : w[preview + ".weight"].shape[-1]], scale < 16)
    x = (conv("preview.4.1", x, True) if scale == 4 else x).repeat(scale, 0).repeat(scale, 1)
elif family == "gated":
    x, s = latent, magnitude(latent)
    for level in (f"synthesis.{n}" for n in range(3)):
        x, s = conv(level + ".signal", x, True), conv(level + ".state", s, True) if has(level + ".state") else None
        for n in itertools.takewhile(lambda n: has(f"{level}.{n}.filter"), itertools.count()):
            x, s = gated_block(f"{level}.{n}", x, s)
    x = conv("synthesis.out", sat(rnd(x * D, 16)), True)
elif family == "slic":
    for n, (pairs, size) in enumerate([(1, 9), (2, 9), (1, 11), (1, 11)]):
        for pair in range(pairs):
            x = adaptive(f"synthesis.{n}.channelwise.{pair}", adaptive(f"synthesis.{n}.spatial.{pair}", x, size), None)
        x = conv(f"synthesis.{n}.up", igdn(f"synthesis.{n}.igdn", x) if n else x, True)
elif family == "econtextformer":
    x = series("synthesis.in", x)
    for n in range(4):
        x = conv(f"synthesis.{n}.up", x, True)
        x = attention_module("synthesis.attention", x) if n == 1 else x
        x = igdn(f"synthesis.{n}.igdn", x) if n < 3 else x
else:
    x = residual("synthesis.in", x)
    for n in range(3):
        up = f"synthesis.{n}.up"
        branch = igdn(up + ".igdn", conv(up + ".conv", gelu(conv(up + ".expand", x, True))))
        x = residual(f"synthesis.{n}.residual", sat(conv(up + ".shortcut", x, True) + branch))
    x = conv("synthesis.out", x, True)
rgb = np.clip(x[:height, :width], 0, 65536)
samples = (rgb.sum(-1, keepdims=True) + 1) // 3 if flags & 1 else rgb
picture[top : top + height, left : left + width, : len(colours)] = (samples * peak + 32768) >> 16
finish()

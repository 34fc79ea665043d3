"""A second decoder of the pixel layer, which follows docs/pixel-layer.md and shares no code with the first."""
import collections, io, zlib
import numpy as np

clamp = lambda v, a, b: min(max(v, a), b)
div = lambda a, b: -(-a // b) if a < 0 else a // b
sample = lambda pixel, c: pixel >> 16 * c & 65535
log = lambda v: 256 * (v.bit_length() - 1) + (f := (v << 9 >> v.bit_length()) & 255) + (11 * f * (256 - f) >> 13)
odds = lambda a, b: clamp(log(a) - log(b), -4095, 4095)
streak = lambda level, hit: 1 if level == 0 else clamp(level + 1, 3, 7) if hit else 2
table = lambda make=int: collections.defaultdict(make)
NEAR = [(0, 0), (-1, 0), (0, 1), (-1, 1), (1, 1), (-2, 0), (0, 2), (-2, 1), (1, 2), (-1, 2), (2, 1), (-2, 2), (2, 2), (-3, 0), (0, 3), (3, 1), (-3, 1)]


def join(h, *values):
    for v in values:
        h = ((h << 29 | h >> 35) + v + 1) * 0x9E3779B97F4A7C15 % 2**64
    return h


def number(stream):
    b = stream.read(1)[0]
    return b if b < 128 else b - 128 + (number(stream) << 7)


class Bits:
    def __init__(self, data):
        self.data, self.span = io.BytesIO(data + bytes(8)), 2**56
        self.code = int.from_bytes(self.data.read(7), "big")

    def bit(self, p):
        unit = self.span >> 16
        b = int(self.code < unit * p)
        self.code, self.span = (self.code, unit * p) if b else (self.code - unit * p, unit * (65536 - p))
        while self.span < 2**48:
            self.code, self.span = self.code << 8 | self.data.read(1)[0], self.span << 8
        return b

    def read(self, counter):
        return counter.learn(self.bit(counter.p))


class Counter:
    s = n = 0
    p = property(lambda self: (self.s >> 6) + 32768 | 1)
    logit = property(lambda self: odds(2 * (q := (self.s >> 10) + 2048) + 1, 8191 - 2 * q))

    def learn(self, b, memory=1023):
        self.s += (b * (2**22 - 1) - 2**21 - self.s) * (131072 // (2 * self.n + 3)) >> 16
        self.n = min(self.n + 1, memory)
        return int(b)


class Mixer:
    def __init__(self, bits, first):
        self.bits, self.families = bits, [table(lambda: np.array(first))] + [table(lambda: 0 * np.array(first)) for _ in range(2)]

    def mix(self, x, *choices):
        x, vectors = np.array(x), [family[choice] for family, choice in zip(self.families, choices)]
        p = round(65536 / (1 + 2 ** (-clamp(int(((sum(vectors) >> 4) * x >> 4).sum()) >> 8, -4095, 4095) / 256)))
        b = self.bits.bit(p)
        for v in vectors:
            v[:] = np.clip(v + (x * (65536 * b - p >> 1) + 32768 >> 16), -(2**19), 2**19)
        return b


class Repeats:
    def __init__(self, tile):
        self.tile, self.mixer, self.counters, self.run, self.current = tile, Mixer(tile.bits, [4000] * 23), table(Counter), 0, (0, 0)
        self.heat, self.guided, self.above, self.places = table(), table(), table(lambda: (0, 0)), {}

    def recall(self, h):
        check, level, index = self.places.get(self.tile.slot(h), (0, 0, 0))
        return (self.tile.index - index, level) if check == h >> 26 & 63 else (0, 0)

    def remember(self, h, level):
        self.places[self.tile.slot(h)] = (h >> 26 & 63, level, self.tile.index)

    def read(self):
        """The pixel, or None if it is no repeat."""
        P, x, C, back = self.tile.P, self.tile.x, self.counters, lambda distance: self.tile.canvas[self.tile.index - distance]
        W, WW, N, NN, NW, NE = P(-1, 0), P(-2, 0), P(0, 1), P(0, 2), P(-1, 1), P(1, 1)
        self.refused, self.considered, self.spare, self.flat = [], [], None, None
        if W == N == NW == NE == WW == NN and all(back(d) == W for d, _ in (self.current, self.above[x]) if d):
            self.run += 1
            F = C["flat", P(2, 1) == W, P(3, 1) == W, P(-3, 0) == P(-4, 0) == W, P(-2, 1) == W, self.heat[x] > 0, min(7, self.run.bit_length() - 1)]
            if F.p < 40000:
                self.flat = F
            elif self.tile.bits.read(F):
                self.guided[x], self.heat[x], self.current = 1, 6, (0, 0) if self.run == 64 else self.current
                return W
            else:
                self.refused.append(W)
        self.run, self.heat[x] = 0, max(self.heat[x - 1], self.heat[x], self.heat[x + 1], 1) - 1
        self.graphic, h3 = self.heat[x] > 0 or bool(self.refused), join(1, W, N, NW, NE)
        h1 = join(h2 := join(h3, WW, NN), P(1, 2), P(-1, 2), P(-2, 1), P(2, 1))
        h0 = join(h1, P(-3, 0), P(-4, 0), P(-3, 1), P(3, 1), P(2, 2), P(0, 3), P(-1, 3), P(1, 3))
        self.hashes = [h0, h1, h2, h3, join(2, N, NN, NE, P(1, 2)), join(1, W, N), join(1, W)]
        if not self.graphic:
            return None

        def level(distance, hits):
            k, t = hits.bit_count(), (hits ^ hits + 1).bit_length() - 1
            return distance, 0 if distance == 0 else 1 + k // 2 if t == 0 else 4 + t + 3 * (k > 5)

        self.matches = [self.current, self.above[x], self.above[x + 3]]
        self.guides = [level(*match) for match in self.matches] + [self.recall(h) for h in self.hashes]
        self.guides += [(1, 1 + (N == NW) + 2 * (W == WW) + 4 * (W == N)), (self.tile.stride, 1 + (W == NW) + 2 * (N == NN) + 4 * (N == NE))]
        self.colours, levels = [back(d) for d, _ in self.guides], [level for _, level in self.guides]
        crowd = sum(self.guided[x + dx] for dx in range(-2, 2))
        smooth = all(abs(sample(a, c) - sample(b, c)) <= 2 for a, b in ((W, NW), (N, NE), (W, WW), (N, NW)) for c in range(4))
        self.rates = [C["rate", g, levels[g], crowd] for g in range(12)]
        while (r := len(self.refused)) < 4 and (opened := [g for g in range(12) if levels[g] and self.colours[g] not in self.refused]):
            g, rank = max(opened, key=lambda g: self.rates[g].p), min(r, 2)
            c, V = self.colours[g], C["worth", r, g, levels[g], crowd, smooth]
            self.considered.append((c, V))
            if V.p < (50000 if smooth else 28000 if r == 0 else 18000):
                self.spare = c, V
                return None
            a = tuple(i in opened and self.colours[i] == c for i in range(12))
            agreements = [C["agreement", i, levels[i] * (i in opened), a[i], rank] for i in range(12)]
            seen = [C["seen", self.tile.slot(join((h + rank) % 2**64, c))] for h in self.hashes]
            around = [P(dx, 1) for dx in range(-2, 3)] + [P(dx, 2) for dx in range(-1, 2)] + [W, WW]
            others = [C["pattern", rank, tuple(p == c for p in around), W == NW, N == NW], C["party", rank, a]]
            inputs = [counter.logit * (i in opened) for i, counter in enumerate(agreements)] + [counter.logit for counter in seen + others]
            b = self.mixer.mix(inputs + [V.logit, 256], rank, (rank, a[:6]), (rank, g, crowd))
            for counter in agreements + others:
                counter.learn(b)
            for counter in seen:
                counter.learn(b, 60)
            if b:
                self.learn(c, is_repeat=True)
                return c
            self.refused.append(c)
        return None

    def learn(self, pixel, is_repeat=False):
        x, after = self.tile.x, lambda match, hit: (match[0], 2 * match[1] + hit & 255)
        if self.flat:
            self.flat.learn(pixel == self.tile.P(-1, 0))
        if not self.graphic:
            self.guided[x] = 0
            if self.hashes[3] < 2**61:
                distance, level = self.recall(self.hashes[3])
                self.remember(self.hashes[3], 1)
                if level and self.tile.canvas[self.tile.index - distance] == pixel:
                    self.heat[x], self.current = 8, (distance, 1)
            return
        for colour, V in self.considered:
            V.learn(colour == pixel, 255)
        hits = [rate.learn(level > 0 and colour == pixel) for rate, (_, level), colour in zip(self.rates, self.guides, self.colours)]
        for i, h in enumerate(self.hashes):
            self.remember(h, streak(self.guides[3 + i][1], hits[3 + i]))
        self.guided[x], g = int(any(hits)), (hits + [1]).index(1)
        if is_repeat or hits[3] or hits[4] or (hits[0] and self.current[1] & 3 == 3):
            self.heat[x] = 8
        self.above[x] = self.current = after(self.matches[g], 1) if g < 3 else (self.guides[g][0], 3 if g < 5 else 1) if g < 10 else after(self.current, 0)


class Fit:
    def __init__(self, n):
        self.S, self.stored = table(lambda: np.zeros((n + 1, n), np.int64)), table(lambda: np.zeros(n, np.int64))
        self.w, self.place, self.samples = np.zeros(n, np.int64), None, []

    def predict(self, stretch, y, features):
        if self.place != (stretch, y):
            if self.place:
                S, u = self.S[self.place[0]], np.array(self.samples)
                S += u.T @ u[:, :-1] - (S >> 3)
            self.place, self.samples, system = (stretch, y), [], self.S[stretch - 1] + 2 * self.S[stretch] + self.S[stretch + 1] >> 5
            A, b, w = system[:-1] + 16 * np.eye(len(features), dtype=np.int64), system[-1], self.w + self.stored[stretch] >> 1
            for i in list(range(len(w))) * 3:
                step = div(int(4096 * b[i] - A[i] @ w), int(A[i, i]))
                w[i] += step if abs(w[i] + step) <= 32768 else 0
            self.w = self.stored[stretch] = w
        return int(self.w @ features) + 128 >> 8

    def learn(self, values, scale):
        k = 2**28 // max(scale + 8, max(map(abs, values)) >> 2)
        self.samples.append([v * k + 2**19 >> 20 for v in values])


class Tile:
    def __init__(self, data, width, height, mode, tolerances, peaks, first_colour, base):
        self.bits, self.stride, self.hash_bits = Bits(data), width + 8, clamp((width * height).bit_length(), 14, 20)
        self.canvas, self.mode, self.peaks, self.first_colour = [0] * (self.stride * (height + 5)), mode, peaks, first_colour
        self.B = lambda dx, up: int(base[clamp(self.y - up, 0, height - 1), clamp(self.x + dx, 0, width - 1)])
        self.repeats, self.counters, self.fits = Repeats(self), table(Counter), [Fit(24 if mode == 2 else 16) for _ in peaks]
        self.plain = Mixer(self.bits, [30000, 12000, 6000, 8000, 12000, 0])
        self.hinted = Mixer(self.bits, [16000, 8000, 4000, 4000, 12000, 0, 4000, 4000] + [0] * 7 + [24000])
        self.errors, self.m, self.g, self.recent, self.a = table(), table(), table(), [64] * 4, table(lambda: np.full(16, 4096))
        self.followers, self.histories, self.surprise, self.kept = {}, table(), 0, table()
        canvas, stride, repeated, coarse = self.canvas, self.stride, table(), table()
        for self.y in range(height):
            y, start = self.y, (self.y + 4) * stride + 4
            for block in range(-(-width // 16) if mode == 1 and y % 16 == 0 else 0):
                around = self.kept[block - 1, y // 16], self.kept[block, y // 16 - 1], self.kept[block + 1, y // 16 - 1]
                self.kept[block, y // 16] = self.bits.read(self.counters["kept", around])
            for self.x in range(width):
                x, self.index = self.x, start + self.x
                for up in range(1, 5 if y == 0 else 0):
                    canvas[self.index - up * stride - 4 : self.index - up * stride + 5] = [self.P(-1, 0)] * 9
                pixel = self.P(0, 1) if self.kept[x // 16, y // 16] else None if mode == 2 else self.repeats.read()
                canvas[self.index], repeated[x, y] = pixel or 0, int(pixel is not None)
                if pixel is None:
                    around = repeated[x - 1, y] + repeated[x, y - 1]
                    coarse[x] = tolerances[0] != tolerances[1] and self.bits.read(self.counters["coarse", around, coarse[x - 1], coarse[x]])
                    for c in range(len(peaks)):
                        canvas[self.index] |= self.read_sample(c, tolerances[coarse[x]] * (c >= first_colour), around) << 16 * c
                    if mode != 2:
                        self.repeats.learn(canvas[self.index])
            canvas[start - 4 : start] = canvas[start + stride - 4 : start + stride] = [canvas[start]] * 4
            canvas[start + width : start + width + 4] = [canvas[start + width - 1]] * 4
            if y == 0:
                canvas[: 4 * stride] = canvas[4 * stride : 5 * stride] * 4
        self.pixels = np.array(canvas, "<u8").reshape(-1, stride)[4:-1, 4:-4]
        assert zlib.crc32(self.pixels.tobytes()) == sum(self.bits.bit(32768) << 31 - n for n in range(32)), "a tile has the wrong checksum"

    P = lambda self, dx, up: self.canvas[self.index + dx - up * self.stride]
    slot = lambda self, h, fewer=0: (h >> 40) % 2 ** (self.hash_bits - fewer)

    def read_sample(self, c, t, around):
        P, x, y, peak, known = self.P, self.x, self.y, self.peaks[c], self.P(0, 0)
        M = [sample(P(-1, 0), k) + sample(P(0, 1), k) >> 1 for k in range(4)]
        taps = [(P, k, at) for k in range(c + 1, len(self.peaks)) for at in NEAR[1:3] if c == self.first_colour]
        taps += [(P, k, at) for k in range(c) for at in NEAR[: 1 if k < self.first_colour else 5]]
        taps = (taps + [(P, c, at) for at in NEAR[1:]])[:16]
        if self.mode == 2:
            taps += [(self.B, c, at) for at in NEAR[:5] + [(1, 0), (0, -1)]] + [(self.B, c - 1, (0, 0)) if c else (self.B, 0, (1, -1))]
        features = [sample(source(*at), k) - M[k] for source, k, at in taps]
        d = lambda pixel: sample(pixel, c) - (sample(pixel, c - 1) if c > self.first_colour else 0)
        guess = d(sum(value << 16 * k for k, value in enumerate(M))) - d(known)
        plain = sorted([d(P(-1, 0)), d(P(0, 1)), d(P(-1, 0)) + d(P(0, 1)) - d(P(-1, 1))])[1] - d(known)
        if self.mode == 2:
            guess = plain = sample(self.B(0, 0), c)
        mean, plain = clamp(16 * guess + self.fits[c].predict(x // 8, y, features), 0, 16 * peak), 16 * clamp(plain, 0, peak)

        e = lambda dx, up, k=0: self.errors[4 * (x + dx) + c + k, y - up]
        m, g = lambda dx, k=0: self.m[x + dx, c + k], lambda dx: self.g[x + dx, c]
        W, N, NW, NE = (sample(P(*at), c) for at in NEAR[1:5])
        wide, stray, o = m(0) + m(2) >> 1, abs(plain - mean), -1 if c else 1
        f = [e(-1, 0), e(0, 1), e(-1, 1), e(1, 1), e(-2, 0) + e(0, 2) >> 1, e(-2, 1) + e(2, 1) + e(-1, 2) + e(1, 2) >> 2, wide, self.recent[c]]
        f += [e(0, 0, -1 if c else -2), e(0, 0, -2) if c > 1 else e(0, 1, 2), e(-1, 0, o) + e(0, 1, o) >> 1]
        f += [2 * (abs(W - NW) + abs(N - NW)), 4 * abs(N - NE), stray >> 1, 8]
        f += [min(2**20, e(0, 0, -1) * (f[0] + f[1] + wide + 8) // (e(-1, 0, -1) + e(0, 1, -1) + m(0, -1) + 8)) if c else m(-3) + m(3) >> 1]
        s, a = max(0, sum(f).bit_length() - 14), self.a[c, around]
        f = np.array(f) >> s
        scale, drift = clamp(int((a >> 4) @ f) >> 12 - s, 2, 2**20), g(-1) + g(0) + g(1) >> 2

        curves = [(mean, scale), (mean, scale // 2 + 1), (plain, scale + stray // 4), (mean + drift, scale)]
        value = self.read_value(c, t, around, curves)
        error, q = abs(16 * value - mean) + 4 * t * (self.surprise == 0), scale >> s
        self.g[x, c], self.errors[4 * x + c, y], self.m[x, c] = 16 * value - mean, error, 2 * error + 5 * m(-1) + 4 * m(0) + 5 * m(1) >> 4
        self.recent[c] += error - self.recent[c] >> 3
        slope = div(((min(error, 4 * scale) >> s) - q) * 24 * 2**16, (q + 2) ** 2)
        a[:] = np.clip(a + (np.minimum(f, 8 * q) * slope + 2**15 >> 16), 0, 2**18)
        self.fits[c].learn(features + [value - guess], scale)
        return value

    def find_hints(self, c, mean, scale):
        """The table's hashes; each hint's value, level and counter; and the refused value."""
        known, (W, N, NW), repeats = self.P(0, 0), (self.P(*at) for at in NEAR[1:4]), self.repeats
        key, begins = join(c, known), lambda colour: colour % 2 ** (16 * c) == known
        hashes = [key if c else join(9, sample(W, 0), sample(N, 0), sample(NW, 0)), join(key, W), join((key + 1) % 2**64, N), join(key, W, N)]
        entries = [self.followers.get(self.slot(h, 2), (0, 0, 0)) for h in hashes]
        hints = [(value, level * (check == h >> 21 & 8191)) for h, (check, level, value) in zip(hashes, entries)]
        hints += [(sample(repeats.spare[0], c), 1 + min(6, repeats.spare[1].p >> 12)) if repeats.spare and begins(repeats.spare[0]) else (0, 0)]
        far = lambda value: (abs(16 * value - mean) >= scale) + (abs(16 * value - mean) >= 4 * scale)
        hints = [(value, level, self.counters["trust", c, n, level, self.histories[c, n], far(value)]) for n, (value, level) in enumerate(hints)]
        return hashes, hints, next((sample(colour, c) for colour in repeats.refused if begins(colour)), None)

    def read_value(self, c, t, around, curves):
        (mean, scale), stride, C, graphic = curves[0], 2 * t + 1, self.counters, self.mode != 2 and self.repeats.graphic
        centre = mean + 8 >> 4
        middle, fraction = (centre + t) // stride, mean - 16 * centre
        origin = centre - middle * stride
        place_of = lambda v: (v - origin + t) // stride
        lean, size, jump = min(3, abs(fraction) >> 1), clamp((log(scale) - log(stride) >> 6) - 4, 0, 31), max(1, scale // stride >> 4)
        hashes, hints, refused = self.find_hints(c, mean, scale) if graphic else ([], [], None)
        masses, end = [(T.p >> 6) ** 2 * (level > 0) for _, level, T in hints], place_of(self.peaks[c]) + 1

        def below(place, centre, scale):
            D = 16 * (origin + place * stride - t) - 8 - centre
            z = min(abs(D), 120 * scale) * (2**24 // scale) >> 16
            tail = (3456 * 2**15 // ((z * (z + 324) >> 6) + 3456)) ** 2 >> 8
            return 0 if place == 0 else 2**23 if place == end else tail if D < 0 else 2**23 - tail

        low, high, move, jumps, up = 0, end, 0, 0, int(fraction >= 0)
        split = clamp(middle + up, 1, high - 1)
        while high - low > 1:
            sign, shape = 2 * up - 1, C["shape", c, move, size, lean]
            parts = [(below(high, *k) - below(split, *k) + high - split, below(split, *k) - below(low, *k) + split - low) for k in curves]
            inputs = [sign * odds(*part) for part in parts] + [shape.logit, 256]
            if graphic:
                side = lambda v: 0 if v is None or not low <= place_of(v) < high else 1 if place_of(v) >= split else -1
                sides, alone = [side(value) for value, _, _ in hints], {1: high - split == 1, -1: split - low == 1, 0: False}
                edge, echo = C["edge", c, split - up & 255, up, move > 0, alone[-sign]], C["echo", c, move, around, sign * self.surprise]
                inputs += [edge.logit, echo.logit] + [sign * s * (mass >> 10) for s, mass in zip(sides, masses)]
                inputs += [sign * side(refused) * 64, sign * side(refused) * alone[side(refused)] * (1024 if c == len(self.peaks) - 1 else 192)]
                over, under = ((part >> 3) + 1 + sum(mass for s, mass in zip(sides, masses) if s == wanted) for part, wanted in zip(parts[0], (1, -1)))
                b = echo.learn(edge.learn(self.hinted.mix(inputs + [sign * odds(over, under)], c, (c, move), (c, size)), 255))
            else:
                b = self.plain.mix(inputs, c, (c, move), (c, size))
            shape.learn(b)
            low, high = (split, high) if b == up else (low, split)
            if move == 0:
                up, move = int(b == up), 1 if b else 9
            elif move < 17 and b:
                jumps += 1
                move, jump = move + (jumps <= 7), jump + (jump + 1) // 2 * (jumps >= 4)
            else:
                move = 17
            if move < 17 and jump < high - low:
                split = low + jump if up else high - jump
            else:
                split, move = low + high >> 1, 17 + (high - low == 2)

        value, self.surprise = clamp(origin + low * stride, 0, self.peaks[c]), (low > middle) - (low < middle)
        for n, (hinted, level, T) in enumerate(hints):
            hit = level and T.learn(place_of(hinted) == low)
            self.histories[c, n] = 2 * self.histories[c, n] + hit & 3 if level else self.histories[c, n]
            if n < 4:
                self.followers[self.slot(hashes[n], 2)] = (hashes[n] >> 21 & 8191, streak(level, hit), value)
        return value


def read_levels(data, peak):
    bits, counters, values, last = Bits(data), table(Counter), [-1], 1
    for v in range(peak + 1 if data else 0):
        if bits.read(counters[clamp(v - values[-1] - last, -2, 2)]):
            last = v - values[-1]
            values.append(v)
    return np.array(values[1:] or range(peak + 1))


def decode(data, picture, alpha, colours, alpha_peak, peak):
    """Writes a layer into a picture [row, column, sample], whose samples `alpha` and `colours` are the layer's channels."""
    stream, channels = io.BytesIO(data), alpha + colours
    mode, across, down, *tolerances = (number(stream) for _ in range(5))
    alpha_levels, colour_levels = (read_levels(stream.read(number(stream)), most) for most in (alpha_peak, peak))
    levels = [alpha_levels] * len(alpha) + [colour_levels] * len(colours)
    for top in range(0, picture.shape[0], 16 * down):
        for left in range(0, picture.shape[1], 16 * across):
            part = picture[top : top + 16 * down, left : left + 16 * across]
            base = sum(part[..., k].astype(np.uint64) << np.uint64(16 * c) for c, k in enumerate(channels))
            tile = Tile(stream.read(number(stream)), *part.shape[1::-1], mode, tolerances, [len(v) - 1 for v in levels], len(alpha), base)
            for y, x in np.ndindex(part.shape[:2]):
                if not tile.kept[x // 16, y // 16]:
                    part[y, x, channels] = [values[sample(int(tile.pixels[y, x]), c)] for c, values in enumerate(levels)]

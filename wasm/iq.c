/*
 * The loops behind the cell search, the evidence and the simulator. Samples are floats: I, Q, I, Q ...
 * src/dsp/iq-js.ts is the same in JavaScript, and src/dsp/iq-kernel.ts says what each one computes.
 *
 * Frames are short and of many sizes, so every build uses four lanes. The caller owns all memory.
 */
#undef LANES
#define LANES 4
#include "vectors.h"

INLINE vc get(const float *from) { return deinterleave((vf)load((const uint8_t *)from), (vf)load((const uint8_t *)(from + 4))); }

INLINE void put(float *to, vc v) {
  vf low = SHUFFLE(v.re, v.im, ZIP, 0), high = SHUFFLE(v.re, v.im, ZIP, 2);
  __builtin_memcpy(to, &low, sizeof low);
  __builtin_memcpy(to + 4, &high, sizeof high);
}

INLINE vf power(vc v) { return plus_product(v.re * v.re, v.im, v.im); }

INLINE void dft3(vc *v) {
  vc sum = add(v[1], v[2]), turned = scale(quarter(sub(v[1], v[2])), splat(0.86602540378443865f));
  vc middle = sub(v[0], scale(sum, splat(0.5f)));
  v[0] = add(v[0], sum), v[1] = add(middle, turned), v[2] = sub(middle, turned);
}

INLINE void dft5(vc *v) {
  const vf cos1 = splat(0.30901699437494742f), cos2 = splat(-0.80901699437494742f);
  const vf sin1 = splat(0.95105651629515357f), sin2 = splat(0.58778525229247313f);
  pair outer = paired(v[1], v[4]), inner = paired(v[2], v[3]);
  vc a = add(v[0], add(scale(outer.sum, cos1), scale(inner.sum, cos2)));
  vc b = add(v[0], add(scale(outer.sum, cos2), scale(inner.sum, cos1)));
  vc c = quarter(add(scale(outer.difference, sin1), scale(inner.difference, sin2)));
  vc d = quarter(sub(scale(outer.difference, sin2), scale(inner.difference, sin1)));
  v[0] = add(v[0], add(outer.sum, inner.sum));
  v[1] = add(a, c), v[2] = add(b, d), v[3] = sub(b, d), v[4] = sub(a, c);
}

INLINE void butterfly(vc *v, int radix) {
  if (radix == 2) {
    pair both = paired(v[0], v[1]);
    v[0] = both.sum, v[1] = both.difference;
  }
  if (radix == 3) dft3(v);
  if (radix == 4) dft4(v, 1);
  if (radix == 5) dft5(v);
}

/* One pass of Stockham's FFT, which sorts as it goes. `stride` transforms of `length` vectors lie interleaved. */
INLINE void pass(vc *restrict to, const vc *restrict from, const float *roots, uint32_t length, uint32_t stride, int radix) {
  uint32_t groups = length / radix, apart = groups * stride;
  for (uint32_t p = 0; p < groups; p++, to += (radix - 1) * stride) {
    vc w[5];
    EACH(k, radix) w[k] = root(roots + 2 * p * k * stride);
    for (const vc *end = from + stride; from < end; from++, to++) {
      vc v[5];
      EACH(k, radix) v[k] = from[k * apart];
      butterfly(v, radix);
      EACH(k, radix) to[k * stride] = k && groups > 1 ? mul(v[k], w[k]) : v[k];
    }
  }
}

/* The first pass also reads the frame and multiplies it. An inverse transform is a forward one of the conjugate. */
INLINE void first_pass(vc *restrict to, const float *in, const float *by, const float *roots, uint32_t m, vf sign) {
  for (uint32_t p = 0; p < m / 4; p++, to += 4) {
    vc v[4];
    EACH(k, 4) {
      v[k] = get(in + 8 * p + 2 * k * m);
      if (by) v[k] = mul_conjugate(v[k], get(by + 8 * p + 2 * k * m));
      v[k].im *= sign;
    }
    dft4(v, 1);
    EACH(k, 4) to[k] = k ? mul(v[k], root(roots + 2 * p * k)) : v[k];
  }
}

/* The passes between the first and the last go to and fro between two arrays. Returns the one that holds the result. */
static vc *middle_passes(vc *x, vc *y, const float *plan, uint32_t m) {
  for (uint32_t length = m / 4, radix; length > 1; length /= radix) {
    if (length % 4 == 0) pass(y, x, plan, length, m / length, 4), radix = 4;
    else if (length % 5 == 0) pass(y, x, plan, length, m / length, 5), radix = 5;
    else if (length % 3 == 0) pass(y, x, plan, length, m / length, 3), radix = 3;
    else pass(y, x, plan, length, m / length, 2), radix = 2;
    vc *done = y;
    y = x, x = done;
  }
  return x;
}

/* Each lane holds the transform of every fourth sample. This joins the four, and gives the bins or their powers. */
INLINE void last_pass(void *out, const vc *x, const vc *joins, uint32_t m, vf sign, int as_power) {
  for (uint32_t at = 0; at < m; at += 4, joins += 3) {
    vf re[4], im[4];
    vc v[4];
    EACH(k, 4) re[k] = x[at + k].re, im[k] = x[at + k].im;
    transpose(re);
    transpose(im);
    EACH(k, 4) v[k] = k ? mul((vc){re[k], im[k]}, joins[k - 1]) : (vc){re[k], im[k]};
    dft4(v, 1);
    EACH(k, 4) {
      if (as_power) ((vf *)out)[(at + k * m) / 4] = power(v[k]);
      else put((float *)out + 2 * (at + k * m), (vc){v[k].re, v[k].im * sign});
    }
  }
}

/* Fills the 2 n floats of a plan, given exp(-2 pi i / n). The roots of n / 4 come first, then those of last_pass. */
EXPORT void iq_plan(float *plan, uint32_t n, double step_re, double step_im) {
  double re = 1, im = 0;
  for (uint32_t k = 0; k < n / 4; k++) {
    double re2 = re * re - im * im, im2 = 2 * re * im;
    double powers[3][2] = {{re, im}, {re2, im2}, {re2 * re - im2 * im, re2 * im + im2 * re}};
    plan[2 * k] = re2 * re2 - im2 * im2, plan[2 * k + 1] = 2 * re2 * im2;
    float *join = plan + n / 2 + 24 * (k / 4) + k % 4;
    EACH(l, 3) join[8 * l] = powers[l][0], join[8 * l + 4] = powers[l][1];
    double next = re * step_re - im * step_im;
    im = re * step_im + im * step_re, re = next;
  }
}

/* n is 16 times a product of 2, 3 and 5. `scratch` has room for 2 n samples. */
EXPORT void iq_fft(float *out, const float *in, const float *by, const float *plan, float *scratch, uint32_t n,
                   uint32_t frames, uint32_t hop, int inverse) {
  const uint32_t m = n / 4;
  const vf sign = splat(inverse ? -1 : 1);
  for (; frames--; in += 2 * hop, out += 2 * n) {
    vc *x = (vc *)scratch, *y = x + m;
    if (by) first_pass(x, in, by, plan, m, sign);
    else first_pass(x, in, 0, plan, m, sign);
    last_pass(out, middle_passes(x, y, plan, m), (const vc *)(plan + n / 2), m, sign, 0);
  }
}

/* Calls a function whose last argument is the format, so that each format gets a loop of its own. */
#define BY_FORMAT(call, ...) \
  switch (format) { \
  case CU8: call(__VA_ARGS__, CU8); break; \
  case CI8: call(__VA_ARGS__, CI8); break; \
  case CI16: call(__VA_ARGS__, CI16); break; \
  default: call(__VA_ARGS__, CF32); \
  }

/* Four samples from number `at` on, as the values that they stand for. */
INLINE vc values(const uint8_t *in, uint32_t at, int format) {
  return scale(samples(in + at * sample_bytes(format), format), splat(format == CF32 ? 1 : format == CI16 ? 0x1p-16f : 0x1p-24f));
}

/* `flaws` are complex: the DC and the image to take off. */
INLINE void correct(vc *out, const uint8_t *in, uint32_t count, const float *flaws, int format) {
  const vc dc = root(flaws), image = root(flaws + 2);
  for (uint32_t at = 0; at < count; at += 4) {
    vc x = sub(values(in, at, format), dc);
    *out++ = sub(x, mul_conjugate(image, x));
  }
}

/*
 * Frames overlap by half, so each half is converted once and serves two. `edges` are the first bin of each strip, and
 * the end of the last. `window` is real, and `scratch` has room for 3 n samples.
 */
EXPORT void iq_frames(float *out, const uint8_t *in, int format, const float *flaws, const vf *window, const float *plan,
                      vc *scratch, uint32_t n, uint32_t frames, const int32_t *edges, const float *weights, uint32_t strips) {
  const uint32_t m = n / 4, quarter_frame = m / 4;
  vc *x = scratch, *y = x + m, *earlier = y + m, *later = earlier + m / 2;
  for (uint32_t half = 0; frames && half <= frames; half++, in += n / 2 * sample_bytes(format)) {
    vc *spent = earlier;
    earlier = later, later = spent;
    BY_FORMAT(correct, later, in, n / 2, flaws)
    if (half == 0) continue;
    for (uint32_t p = 0; p < quarter_frame; p++) {
      pair pairs[2];
      vc v[4];
      EACH(k, 2) {
        uint32_t at = p + k * quarter_frame;
        pairs[k] = weighted(earlier[at], window[at], later[at], window[at + m / 2]);
      }
      join(v, 1, pairs[0], pairs[1]);
      EACH(k, 4) x[4 * p + k] = k ? mul(v[k], root(plan + 2 * p * k)) : v[k];
    }
    const vc *done = middle_passes(x, y, plan, m);
    float *bins = (float *)(done == x ? y : x);
    last_pass(bins, done, (const vc *)(plan + n / 2), m, splat(1), 1);
    for (uint32_t strip = 0; strip < strips; strip++) {
      vf sum = {0};
      for (int32_t at = edges[strip], end = edges[strip + 1]; at < end; at += 4)
        sum += (vf)(load((const uint8_t *)(bins + at)) & ((vi){0, 1, 2, 3} < end - at));
      *out++ = weights[strip] * ((sum[0] + sum[1]) + (sum[2] + sum[3]));
    }
  }
}

enum { MIX_TABLE = 256 };

INLINE void mix(float *out, const uint8_t *in, uint32_t count, const float *table, const double *settings, int format) {
  const vc dc = {splat(settings[0]), splat(settings[1])}, image = {splat(settings[6]), splat(settings[7])};
  double re = settings[2], im = settings[3];
  for (uint32_t at = 0; at < count;) {
    const vc start = {splat(re), splat(im)};
    for (uint32_t k = 0; k < MIX_TABLE && at < count; k += 4, at += 4) {
      vc x = sub(values(in, at, format), dc);
      put(out + 2 * at, mul(sub(x, mul_conjugate(image, x)), mul(start, get(table + 2 * k))));
    }
    double next = re * settings[4] - im * settings[5];
    im = re * settings[5] + im * settings[4], re = next;
  }
}

/* `settings` are complex: the DC to take off, the first phasor, its step from table to table, and the image to take off. */
EXPORT void iq_mix(float *out, const uint8_t *in, int format, uint32_t count, const float *table, const double *settings) {
  BY_FORMAT(mix, out, in, count, table, settings)
}

/* Each of the phases + 1 rows of `taps` holds every tap twice, for I and for Q. `length` is a multiple of 8. */
EXPORT void iq_resample(float *out, const float *in, const float *taps, uint32_t length, uint32_t phases, uint32_t count,
                        double position, double step) {
  for (uint32_t at = 0; at < count; at++, position += step) {
    int32_t whole = (int32_t)position;
    const vf *tap = (const vf *)taps + (int32_t)((position - whole) * phases + 0.5) * (length / 2);
    const uint8_t *x = (const uint8_t *)(in + 2 * whole);
    vf sums[4] = {{0}};
    for (const vf *end = tap + length / 2; tap < end; tap += 4, x += 64) {
      EACH(k, 4) sums[k] = plus_product(sums[k], tap[k], (vf)load(x + 16 * k));
    }
    vf a = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    out[2 * at] = a[0] + a[2], out[2 * at + 1] = a[1] + a[3];
  }
}

EXPORT void iq_fold(float *out, const float *a, const float *b, uint32_t n, uint32_t frames, uint32_t hop) {
  for (; frames--; a += 2 * hop, b += 2 * hop) {
    for (uint32_t k = 0; k < 2 * n; k += 8) put(out + k, add(get(out + k), mul_conjugate(get(a + k), get(b + k))));
  }
}

/* `bounds` has three numbers a strip: its first bin in a, its first in b, and how many. Reads up to 3 bins beyond. */
EXPORT void iq_strips(float *out, const float *a, const float *b, const int32_t *bounds, uint32_t strips, uint32_t frames,
                      uint32_t size_a, uint32_t size_b) {
  for (; frames--; a += 2 * size_a, b += 2 * size_b) {
    for (const int32_t *strip = bounds; strip < bounds + 3 * strips; strip += 3, out += 2) {
      const float *x = a + 2 * strip[0], *y = b + 2 * strip[1];
      vc sum = {{0}, {0}};
      for (int32_t left = strip[2]; left > 0; left -= 4, x += 8, y += 8) {
        vi within = (vi){0, 1, 2, 3} < left;
        vc product = mul_conjugate(get(x), get(y));
        sum = add(sum, (vc){(vf)((vi)product.re & within), (vf)((vi)product.im & within)});
      }
      vf halves = SHUFFLE(sum.re, sum.im, ZIP, 0) + SHUFFLE(sum.re, sum.im, ZIP, 2);
      out[0] = halves[0] + halves[2], out[1] = halves[1] + halves[3];
    }
  }
}

EXPORT uint32_t iq_strongest(const float *x, uint32_t count) {
  vf best = {0};
  vi where = {0}, at = {0, 1, 2, 3};
  for (uint32_t k = 0; k < count; k += 4, at += 4) {
    vf level = power(get(x + 2 * k));
    vi higher = level > best;
    best = (vf)(((vi)level & higher) | ((vi)best & ~higher));
    where = (at & higher) | (where & ~higher);
  }
  int lane = 0;
  EACH(k, 4) if (best[k] > best[lane]) lane = k;
  return where[lane];
}

INLINE void moments(float *out, const uint8_t *in, uint32_t count, int format) {
  vf sums[5] = {{0}};
  for (uint32_t at = 0; at < count; at += 4) {
    vc v = values(in, at, format);
    vf terms[5] = {v.re, v.im, v.re * v.re, v.im * v.im, v.re * v.im};
    EACH(moment, 5) sums[moment] += terms[moment];
  }
  EACH(moment, 5) out[moment] = sums[moment][0] + sums[moment][1] + sums[moment][2] + sums[moment][3];
}

/* The sums of I, Q, I², Q² and I Q. */
EXPORT void iq_moments(float *out, const uint8_t *in, int format, uint32_t count) { BY_FORMAT(moments, out, in, count) }

EXPORT void iq_phase_only(float *x, uint32_t count) {
  for (uint32_t k = 0; k < 2 * count; k += 8) {
    vc v = get(x + k);
    vf size = power(v) + 1e-30f;
    EACH(lane, 4) size[lane] = __builtin_sqrtf(size[lane]);
    put(x + k, scale(v, 1 / size));
  }
}

EXPORT void iq_odd_powers(float *third, float *fifth, const float *x, uint32_t count) {
  for (uint32_t k = 0; k < 2 * count; k += 8) {
    vc v = get(x + k);
    vf level = power(v);
    put(third + k, scale(v, level));
    put(fifth + k, scale(v, level * level));
  }
}

/* For each frame, the sum of so many strips. Frames lie `stride` strips apart. */
EXPORT void iq_frame_powers(float *out, const float *power, uint32_t stride, uint32_t strips, uint32_t frames) {
  for (; frames--; power += stride) {
    double sum = 0;
    for (uint32_t strip = 0; strip < strips; strip++) sum += power[strip];
    *out++ = sum;
  }
}

/* The places in a row, as in src/dsp/iq-exports.ts. */
enum { ROW_FRAMES, ROW_GROUPS, ROW_OWN, ROW_STRIPS };

/* `open` has as many rows as `table`, and is all zero before and after. */
EXPORT void iq_sort(double *restrict table, double *restrict open, const int32_t *rows, const float *weights, const float *own,
                    const float *power, uint32_t stride, uint32_t strips, uint32_t frames, uint32_t group) {
  const uint32_t length = ROW_STRIPS + 2 * strips;
  for (uint32_t start = 0; start < frames; start += group) {
    const uint32_t end = frames - start < group ? frames : start + group;
    for (uint32_t frame = start; frame < end; frame++) {
      const double weight = weights[frame];
      if (weight == 0) continue;
      double *row = open + rows[frame] * length;
      row[ROW_FRAMES] += weight, row[ROW_OWN] += weight * own[frame];
      for (uint32_t strip = 0; strip < strips; strip++) row[ROW_STRIPS + strip] += weight * power[frame * stride + strip];
    }
    for (uint32_t frame = start; frame < end; frame++) {
      if (weights[frame] == 0) continue;
      double *row = open + rows[frame] * length, *total = table + rows[frame] * length;
      if (row[ROW_FRAMES] == 0) continue;
      const double each = 1 / row[ROW_FRAMES];
      total[ROW_FRAMES] += row[ROW_FRAMES], total[ROW_GROUPS] += 1, total[ROW_OWN] += row[ROW_OWN];
      row[ROW_FRAMES] = row[ROW_OWN] = 0;
      for (uint32_t at = ROW_STRIPS; at < ROW_STRIPS + strips; at++)
        total[at] += row[at], total[at + strips] += row[at] * row[at] * each, row[at] = 0;
    }
  }
}

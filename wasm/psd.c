/*
 * Welch power spectrum kernel.
 *
 * Each SIMD lane carries a different frame, so the butterflies need no shuffles. The FFT runs depth first, in place,
 * and leaves its bins scrambled; `order` says where each belongs, and the caller undoes that once a spectrum.
 * The twiddles come before each butterfly, which makes them constant over a block and absent from the first pass.
 *
 * The caller owns all memory and supplies the window and the roots of unity, so this needs no C library.
 */
#include <stddef.h>
#include <stdint.h>

#define LANES 4
#define EXPORT __attribute__((visibility("default")))
#define INLINE static inline __attribute__((always_inline))

typedef float vf __attribute__((vector_size(4 * LANES)));
typedef int32_t vi __attribute__((vector_size(4 * LANES)));
typedef uint32_t vu __attribute__((vector_size(4 * LANES)));
typedef struct { vf re, im; } vc;

/* The same numbering as KERNEL_FORMATS in src/dsp/samples.ts. */
enum { CU8, CI8, CI16, CF32 };

/* Byte offsets of the arrays in a workspace, in units of the FFT size. The same as in src/dsp/compiled-kernel.ts. */
enum { TOTAL = 0, SLICE = 8, PEAK = 12, WINDOW = 16, ORDER = 20, ROOTS = 24, TWIDDLES = 32, POWER = 48 };
#define DATA (POWER + 4 * LANES)
#define END (DATA + 8 * LANES)
#define AT(type, array) ((type *)(work + (size_t)(array) * n))

EXPORT uint32_t psd_workspace_bytes(uint32_t n) { return END * n; }

INLINE vf splat(float x) { return x - (vf){0}; }
INLINE vc add(vc a, vc b) { return (vc){a.re + b.re, a.im + b.im}; }
INLINE vc sub(vc a, vc b) { return (vc){a.re - b.re, a.im - b.im}; }
INLINE vf norm(vc a) { return a.re * a.re + a.im * a.im; }
INLINE vc root(const float *w) { return (vc){splat(w[0]), splat(w[1])}; }
INLINE vc mul(vc a, vc w) { return (vc){a.re * w.re - a.im * w.im, a.re * w.im + a.im * w.re}; }

INLINE void dft4(vc a, vc b, vc c, vc d, vc *y0, vc *y1, vc *y2, vc *y3) {
  vc s0 = add(a, c), d0 = sub(a, c), s1 = add(b, d), d1 = sub(b, d);
  *y0 = add(s0, s1);
  *y2 = sub(s0, s1);
  *y1 = (vc){d0.re + d1.im, d0.im - d1.re};
  *y3 = (vc){d0.re - d1.im, d0.im + d1.re};
}

INLINE int is_power_of_4(uint32_t m) { return (m & 0x55555555u) != 0; }

/* Lays out twiddles and bin numbers in the order in which `transform` meets them. The block holds bins `first` + k n/m. */
static void plan(const float *roots, uint32_t n, uint32_t m, uint32_t first, float **twiddle, uint32_t **order) {
  if (m == 1) {
    *(*order)++ = first;
    return;
  }
  uint32_t radix = is_power_of_4(m) ? 4 : 2;
  for (uint32_t k = 1; k < radix; k++) {
    uint32_t index = (k * first * (m / radix)) % n;
    *(*twiddle)++ = roots[2 * index];
    *(*twiddle)++ = roots[2 * index + 1];
  }
  for (uint32_t k = 0; k < radix; k++) plan(roots, n, m / radix, first + k * (n / m), twiddle, order);
}

/* Call once, after filling ROOTS with exp(-2 pi i k / n). */
EXPORT void psd_init(uint8_t *work, uint32_t n) {
  float *twiddle = AT(float, TWIDDLES);
  uint32_t *order = AT(uint32_t, ORDER);
  for (uint32_t k = 0; k < 4; k++) plan(AT(float, ROOTS), n, n / 4, k, &twiddle, &order);
}

INLINE void pass4(vc *x, uint32_t q, const float *w) {
  vc w1 = root(w), w2 = root(w + 2), w3 = root(w + 4);
  for (vc *end = x + q; x < end; x++) {
    dft4(x[0], mul(x[q], w1), mul(x[2 * q], w2), mul(x[3 * q], w3), x, x + q, x + 2 * q, x + 3 * q);
  }
}

/* Finishes a block of m points and adds its power. Returns the next block's twiddles. */
static const float *transform(vc *x, vf *power, uint32_t m, const float *w) {
  if (m == 16) {
    pass4(x, 4, w);
    w += 6;
    for (uint32_t k = 0; k < 4; k++, x += 4, power += 4, w += 6) {
      vc y[4];
      dft4(x[0], mul(x[1], root(w)), mul(x[2], root(w + 2)), mul(x[3], root(w + 4)), y, y + 1, y + 2, y + 3);
      for (uint32_t j = 0; j < 4; j++) power[j] += norm(y[j]);
    }
    return w;
  }
  if (!is_power_of_4(m)) {
    vc w1 = root(w);
    uint32_t h = m / 2;
    for (uint32_t j = 0; j < h; j++) {
      vc a = x[j], b = mul(x[j + h], w1);
      x[j] = add(a, b);
      x[j + h] = sub(a, b);
    }
    return transform(x + h, power + h, h, transform(x, power, h, w + 2));
  }
  uint32_t q = m / 4;
  pass4(x, q, w);
  w += 6;
  for (uint32_t k = 0; k < 4; k++) w = transform(x + k * q, power + k * q, q, w);
  return w;
}

INLINE uint32_t sample_bytes(int format) { return format == CF32 ? 8 : format == CI16 ? 4 : 2; }

INLINE vi load(const uint8_t *from) {
  vi v;
  __builtin_memcpy(&v, from, sizeof v);
  return v;
}

INLINE void transpose(vi v[4]) {
  vi a = __builtin_shufflevector(v[0], v[1], 0, 4, 1, 5), b = __builtin_shufflevector(v[0], v[1], 2, 6, 3, 7);
  vi c = __builtin_shufflevector(v[2], v[3], 0, 4, 1, 5), d = __builtin_shufflevector(v[2], v[3], 2, 6, 3, 7);
  v[0] = __builtin_shufflevector(a, c, 0, 1, 4, 5);
  v[1] = __builtin_shufflevector(a, c, 2, 3, 6, 7);
  v[2] = __builtin_shufflevector(b, d, 0, 1, 4, 5);
  v[3] = __builtin_shufflevector(b, d, 2, 3, 6, 7);
}

/* The signed field of `bits` bits that starts at bit `from` of each lane. */
INLINE vf field(vi v, int from, int bits) {
  return __builtin_convertvector((vi)((vu)v << (32 - from - bits)) >> (32 - bits), vf);
}

INLINE vc windowed(vf re, vf im, const float *window) { return (vc){re * splat(*window), im * splat(*window)}; }

/* Converts and windows one frame a lane. */
INLINE void gather(vc *x, const float *window, uint32_t n, const uint8_t *const frame[LANES], int format) {
  uint32_t step = 16 / sample_bytes(format);
  for (uint32_t j = 0; j < n; j += step, x += step, window += step) {
    vi v[4];
    for (int lane = 0; lane < LANES; lane++) v[lane] = load(frame[lane] + j * sample_bytes(format));
    transpose(v);
    for (int k = 0; k < 4; k++) {
      if (format == CF32) {
        if (k < 2) x[k] = windowed((vf)v[2 * k], (vf)v[2 * k + 1], window + k);
      } else if (format == CI16) {
        x[k] = windowed(field(v[k], 0, 16), field(v[k], 16, 16), window + k);
      } else {
        vi bytes = format == CU8 ? v[k] ^ (int32_t)0x80808080 : v[k];
        for (int half = 0; half < 2; half++) {
          vf re = field(bytes, 16 * half, 8), im = field(bytes, 16 * half + 8, 8);
          if (format == CU8) re += 0.5f, im += 0.5f;
          x[2 * k + half] = windowed(re, im, window + 2 * k + half);
        }
      }
    }
  }
}

static void batch(uint8_t *work, uint32_t n, const uint8_t *input, int format, uint32_t frames) {
  const uint8_t *frame[LANES];
  for (uint32_t lane = 0; lane < LANES; lane++) frame[lane] = input + (lane < frames ? lane : 0) * (n / 2) * sample_bytes(format);
  vc *x = AT(vc, DATA);
  const float *window = AT(float, WINDOW);
  switch (format) {
  case CU8: gather(x, window, n, frame, CU8); break;
  case CI8: gather(x, window, n, frame, CI8); break;
  case CI16: gather(x, window, n, frame, CI16); break;
  default: gather(x, window, n, frame, CF32);
  }
  uint32_t q = n / 4;
  for (vc *p = x; p < x + q; p++) dft4(p[0], p[q], p[2 * q], p[3 * q], p, p + q, p + 2 * q, p + 3 * q);
  const float *w = AT(float, TWIDDLES);
  for (uint32_t k = 0; k < 4; k++) w = transform(x + k * q, AT(vf, POWER) + k * q, q, w);
}

/*
 * Transforms a few frames that overlap by half. SLICE gets their summed power, TOTAL adds it in double precision,
 * and with `hold` PEAK keeps its maximum. Single precision never sums more than one call's frames.
 */
EXPORT void psd_slice(uint8_t *work, uint32_t n, const uint8_t *input, int format, uint32_t frames, int hold) {
  vf *power = AT(vf, POWER);
  uint32_t hop_bytes = (n / 2) * sample_bytes(format), odd = frames % LANES;
  if (odd) {
    /* The batch that does not fill the lanes goes first, so that its idle lanes can simply be cleared. */
    batch(work, n, input, format, odd);
    vi used = (vi){0, 1, 2, 3} < (int32_t)odd;
    for (uint32_t k = 0; k < n; k++) power[k] = (vf)((vi)power[k] & used);
  }
  for (uint32_t done = odd; done < frames; done += LANES) batch(work, n, input + done * hop_bytes, format, LANES);

  vf *slice = AT(vf, SLICE), *peak = AT(vf, PEAK);
  double *total = AT(double, TOTAL);
  for (uint32_t k = 0; k < n / 4; k++, power += 4, total += 4) {
    vi v[4];
    for (int j = 0; j < 4; j++) v[j] = (vi)power[j], power[j] = (vf){0};
    transpose(v);
    vf sum = slice[k] = ((vf)v[0] + (vf)v[1]) + ((vf)v[2] + (vf)v[3]);
    for (int j = 0; j < 4; j++) total[j] += sum[j];
    vi higher = (sum > peak[k]) & -hold;
    peak[k] = (vf)(((vi)sum & higher) | ((vi)peak[k] & ~higher));
  }
}

INLINE int reaches(const uint8_t *sample, int part, int format, float level) {
  float value = format == CU8    ? sample[part] - 127.5f
                : format == CI8  ? ((const int8_t *)sample)[part]
                : format == CI16 ? ((const int16_t *)sample)[part]
                                 : ((const float *)sample)[part];
  return __builtin_fabsf(value) >= level;
}

/* Whether any value in a stretch may reach the level. Nearly none does, so the exact count is rarely needed. */
INLINE int may_reach(const uint8_t *input, uint32_t bytes, int format, float level) {
  typedef int8_t v8 __attribute__((vector_size(sizeof(vi))));
  typedef int16_t v16 __attribute__((vector_size(sizeof(vi))));
  float most = format == CI16 ? 32767 : 127;
  int32_t under = (int32_t)(level > most ? most : level) - 1;
  vi hit = {0};
  for (uint32_t at = 0; at < bytes; at += sizeof(vi)) {
    vi v = load(input + at);
    if (format == CU8) v ^= (int32_t)0x80808080;
    if (format == CF32) hit |= (vf)(v & 0x7fffffff) >= level;
    else if (format == CI16) hit |= (vi)(((v16)v > (int16_t)under) | ((v16)v < (int16_t)-under));
    else hit |= (vi)(((v8)v > (int8_t)under) | ((v8)v < (int8_t)-under));
  }
  int any = 0;
  for (int lane = 0; lane < LANES; lane++) any |= hit[lane];
  return any;
}

INLINE uint32_t count_reaching(const uint8_t *input, uint32_t samples, int format, float level) {
  enum { STRETCH = 256 };
  uint32_t count = 0, size = sample_bytes(format);
  for (uint32_t at = 0; at < samples; at += STRETCH) {
    uint32_t length = samples - at < STRETCH ? samples - at : STRETCH;
    const uint8_t *sample = input + at * size;
    if (length == STRETCH && !may_reach(sample, STRETCH * size, format, level)) continue;
    for (; length--; sample += size) count += reaches(sample, 0, format, level) | reaches(sample, 1, format, level);
  }
  return count;
}

/* Counts the samples whose I or Q has at least this magnitude. */
EXPORT uint32_t psd_count_reaching(const uint8_t *input, int format, uint32_t samples, float level) {
  switch (format) {
  case CU8: return count_reaching(input, samples, CU8, level);
  case CI8: return count_reaching(input, samples, CI8, level);
  case CI16: return count_reaching(input, samples, CI16, level);
  default: return count_reaching(input, samples, CF32, level);
  }
}

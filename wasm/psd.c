/*
 * Welch power spectrum kernel, for WASM SIMD and for native SSE2, AVX2, AVX-512 and NEON. LANES is all that differs.
 *
 * A frame of n samples is read as n / LANES vectors, so each lane holds every LANES-th sample, and the lanes are
 * transformed side by side without shuffles. One transposition at the very end lets a last butterfly join them.
 * Conversion and window are part of the first pass, and power is summed in the last, so a frame never leaves the
 * first-level cache below n = 4096.
 *
 * The FFT runs depth first, in place, and leaves its bins scrambled; `order` says where each belongs, and the caller
 * undoes that once a spectrum. Twiddles come before each butterfly, which makes them constant over a block.
 *
 * The caller owns all memory and supplies the window and the roots of unity, so this needs no C library.
 * n must be at least 4 LANES².
 */
#include "vectors.h"

/* The same numbering as KERNEL_FORMATS in src/dsp/samples.ts. */
enum { CU8, CI8, CI16, CF32 };

/* Byte offsets of the arrays in a workspace, in units of the FFT size. The same as in src/dsp/compiled-kernel.ts. */
enum { TOTAL = 0, SLICE = 8, PEAK = 12, WINDOW = 16, ORDER = 20, ROOTS = 24, JOINS = 32, TWIDDLES = 40, DATA = 48, END = 56 };
#define AT(type, array) ((type *)(work + (size_t)(array) * n))

EXPORT uint32_t psd_workspace_bytes(uint32_t n) { return END * n; }

#ifndef __wasm__
/* The widest build that this CPU can run. */
EXPORT uint32_t psd_widest_lanes(void) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq")) return 16;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 8;
#endif
  return 4;
}
#endif

/* Whatever leaves a power of 4 for the passes between the first and the last. */
INLINE uint32_t first_radix(uint32_t n) { return n & 0x55555555u ? 4 : 8; }

typedef struct {
  const float *roots;
  uint32_t n;
  float *twiddle;
  vc *join;
  uint32_t *order;
} Plan;

/* Lays out twiddles and bin numbers as `transform` meets them. A block of m vectors holds bins `first` + k stride. */
static void plan(Plan *p, uint32_t m, uint32_t first) {
  uint32_t n = p->n, stride = n / LANES / m, radix = m == LANES ? LANES : 4;
  for (uint32_t k = 1; k < radix; k++) {
    const float *w = p->roots + 2 * (LANES * k * first * (m / radix) % n);
    *p->twiddle++ = w[0];
    *p->twiddle++ = w[1];
  }
  if (m > LANES) {
    for (uint32_t k = 0; k < 4; k++) plan(p, m / 4, first + k * stride);
    return;
  }
  for (uint32_t row = 0; row < LANES; row++) {
    for (uint32_t lane = 0; lane < LANES; lane++) {
      uint32_t bin = first + lane * stride;
      *p->order++ = bin + row * (n / LANES);
      if (row == 0) continue;
      p->join[row - 1].re[lane] = p->roots[2 * (row * bin % n)];
      p->join[row - 1].im[lane] = p->roots[2 * (row * bin % n) + 1];
    }
  }
  p->join += LANES - 1;
}

/* Call once, after filling ROOTS with exp(-2 pi i k / n). */
EXPORT void psd_init(uint8_t *work, uint32_t n) {
  Plan p = {AT(float, ROOTS), n, AT(float, TWIDDLES), AT(vc, JOINS), AT(uint32_t, ORDER)};
  for (uint32_t k = 0; k < first_radix(n); k++) plan(&p, n / LANES / first_radix(n), k);
}

typedef struct {
  const float *twiddle;
  const vc *join;
  vf *power;
} Cursor;

INLINE void middle_pass(vc *x, uint32_t q, Cursor *at) {
  vc w1 = root(at->twiddle), w2 = root(at->twiddle + 2), w3 = root(at->twiddle + 4);
  at->twiddle += 6;
  for (vc *end = x + q; x < end; x++) {
    vc v[4] = {x[0], mul(x[q], w1), mul(x[2 * q], w2), mul(x[3 * q], w3)};
    dft4(v, 1);
    EACH(k, 4) x[k * q] = v[k];
  }
}

/* Finishes each lane's transform, joins the lanes and adds the power. */
INLINE void last_pass(const vc *x, Cursor *at) {
  vc v[LANES];
  vf re[LANES], im[LANES];
  EACH(k, LANES) v[k] = k ? mul(x[k], root(at->twiddle + 2 * (k - 1))) : x[k];
  dft(v, LANES);
  EACH(k, LANES) re[k] = v[k].re, im[k] = v[k].im;
  transpose(re);
  transpose(im);
  EACH(k, LANES) v[k] = k ? mul((vc){re[k], im[k]}, at->join[k - 1]) : (vc){re[k], im[k]};
  dft(v, LANES);
  EACH(k, LANES) at->power[k] = plus_product(plus_product(at->power[k], v[k].re, v[k].re), v[k].im, v[k].im);
  at->twiddle += 2 * (LANES - 1);
  at->join += LANES - 1;
  at->power += LANES;
}

/* Finishes `count` vectors that form blocks of m. A loop and not a recursion, so that the cursor stays in registers. */
static void transform(vc *x, uint32_t count, uint32_t m, Cursor at) {
  if (m == LANES) {
    for (uint32_t done = 0; done < count; done += LANES) last_pass(x + done, &at);
    return;
  }
  for (uint32_t done = 0; done < count; done += 4 * LANES, x += 4 * LANES) {
    for (uint32_t size = m; size > 4 * LANES; size /= 4) {
      if ((done & (size - 1)) == 0) middle_pass(x, size / 4, &at);
    }
    middle_pass(x, LANES, &at);
    for (uint32_t k = 0; k < 4; k++) last_pass(x + k * LANES, &at);
  }
}

INLINE uint32_t sample_bytes(int format) { return format == CF32 ? 8 : format == CI16 ? 4 : 2; }

/* Integers are converted where they stand at the top of a lane, which saves a shift; this undoes that in the power. */
INLINE float power_scale(int format) { return format == CF32 ? 1 : format == CI16 ? 0x1p-32f : 0x1p-48f; }

INLINE vc samples(const uint8_t *from, int format) {
  if (format == CF32) return deinterleave((vf)load(from), (vf)load(from + sizeof(vf)));
  vu pair = format == CI16 ? (vu)load(from) : load_halves(from);
  vu re = format == CI16 ? pair << 16 : pair << 24, im = format == CI16 ? pair & 0xffff0000u : pair << 16 & 0xff000000u;
  /* Unsigned samples have their zero at 127.5. */
  if (format == CU8) re ^= 0x80800000u, im ^= 0x80800000u;
  return (vc){__builtin_convertvector((vi)re, vf), __builtin_convertvector((vi)im, vf)};
}

INLINE void first_pass(vc *x, const vf *window, const uint8_t *input, uint32_t q, int radix, int format) {
  uint32_t step = LANES * sample_bytes(format);
  for (vc *end = x + q; x < end; x++, window++, input += step) {
    vc v[8];
    EACH(k, radix) v[k] = scale(samples(input + k * q * step, format), window[k * q]);
    dft(v, radix);
    EACH(k, radix) x[k * q] = v[k];
  }
}

INLINE void start(uint8_t *work, uint32_t n, const uint8_t *input, int format) {
  if (first_radix(n) == 4) first_pass(AT(vc, DATA), AT(vf, WINDOW), input, n / LANES / 4, 4, format);
  else first_pass(AT(vc, DATA), AT(vf, WINDOW), input, n / LANES / 8, 8, format);
}

static __attribute__((noinline)) void start_frame(uint8_t *work, uint32_t n, const uint8_t *input, int format) {
  switch (format) {
  case CU8: start(work, n, input, CU8); break;
  case CI8: start(work, n, input, CI8); break;
  case CI16: start(work, n, input, CI16); break;
  default: start(work, n, input, CF32);
  }
}

/*
 * Transforms a few frames that overlap by half. SLICE gets their summed power, TOTAL adds it in double precision,
 * and with `hold` PEAK keeps its maximum. Single precision never sums more than one call's frames.
 */
EXPORT void psd_slice(uint8_t *work, uint32_t n, const uint8_t *input, int format, uint32_t frames, int hold) {
  vf *slice = AT(vf, SLICE), *peak = AT(vf, PEAK);
  for (uint32_t k = 0; k < n / LANES; k++) slice[k] = (vf){0};
  for (; frames--; input += n / 2 * sample_bytes(format)) {
    start_frame(work, n, input, format);
    transform(AT(vc, DATA), n / LANES, n / LANES / first_radix(n), (Cursor){AT(float, TWIDDLES), AT(vc, JOINS), slice});
  }
  for (uint32_t k = 0; k < n / LANES; k++) {
    vf sum = slice[k] *= power_scale(format);
    vi higher = (sum > peak[k]) & -hold;
    peak[k] = (vf)(((vi)sum & higher) | ((vi)peak[k] & ~higher));
  }
  double *restrict total = AT(double, TOTAL);
  const float *restrict power = AT(float, SLICE);
  for (uint32_t k = 0; k < n; k++) total[k] += power[k];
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

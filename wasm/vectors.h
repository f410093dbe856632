/* Complex vectors of LANES floats, in the vector extensions that Clang and GCC 12 share, and small DFTs on them. */
#include <stddef.h>
#include <stdint.h>

#ifndef LANES
#define LANES 4
#endif
#define EXPORT __attribute__((visibility("default")))
#define INLINE static inline __attribute__((always_inline))
/* A loop that must be unrolled, so that the small arrays it walks become registers. */
#ifdef __clang__
#define EACH(k, count) _Pragma("unroll") for (int k = 0; k < (count); k++)
#else
#define EACH(k, count) _Pragma("GCC unroll 16") for (int k = 0; k < (count); k++)
#endif

typedef float vf __attribute__((vector_size(4 * LANES)));
typedef int32_t vi __attribute__((vector_size(4 * LANES)));
typedef uint32_t vu __attribute__((vector_size(4 * LANES)));
typedef struct { vf re, im; } vc;

INLINE vf splat(float x) { return x - (vf){0}; }
INLINE vc root(const float *w) { return (vc){splat(w[0]), splat(w[1])}; }
INLINE vc add(vc a, vc b) { return (vc){a.re + b.re, a.im + b.im}; }
INLINE vc sub(vc a, vc b) { return (vc){a.re - b.re, a.im - b.im}; }
INLINE vc scale(vc a, vf by) { return (vc){a.re * by, a.im * by}; }
/* Native compilers fuse these by themselves. */
#ifdef __wasm_relaxed_simd__
INLINE vf plus_product(vf sum, vf a, vf b) { return __builtin_wasm_relaxed_madd_f32x4(a, b, sum); }
INLINE vf minus_product(vf sum, vf a, vf b) { return __builtin_wasm_relaxed_nmadd_f32x4(a, b, sum); }
#else
INLINE vf plus_product(vf sum, vf a, vf b) { return sum + a * b; }
INLINE vf minus_product(vf sum, vf a, vf b) { return sum - a * b; }
#endif
INLINE vc mul(vc a, vc w) { return (vc){minus_product(a.re * w.re, a.im, w.im), plus_product(a.re * w.im, a.im, w.re)}; }
INLINE vc mul_conjugate(vc a, vc w) { return (vc){plus_product(a.re * w.re, a.im, w.im), minus_product(a.im * w.re, a.re, w.im)}; }
/* Times exp(-2 pi i / 4) and exp(-2 pi i / 8). */
INLINE vc quarter(vc a) { return (vc){a.im, -a.re}; }
INLINE vc eighth(vc a) { return scale((vc){a.re + a.im, a.im - a.re}, splat(0.70710678118654752f)); }

INLINE vi load(const uint8_t *from) {
  vi v;
  __builtin_memcpy(&v, from, sizeof v);
  return v;
}

/* Sixteen bits into each lane. */
INLINE vu load_halves(const uint8_t *from) {
  uint16_t __attribute__((vector_size(2 * LANES))) v;
  __builtin_memcpy(&v, from, sizeof v);
  return __builtin_convertvector(v, vu);
}

#define FOUR(f, d, l) f(l, d), f((l + 1), d), f((l + 2), d), f((l + 3), d)
#if LANES == 4
#define SHUFFLE(a, b, f, d) __builtin_shufflevector(a, b, FOUR(f, d, 0))
#elif LANES == 8
#define SHUFFLE(a, b, f, d) __builtin_shufflevector(a, b, FOUR(f, d, 0), FOUR(f, d, 4))
#else
#define SHUFFLE(a, b, f, d) __builtin_shufflevector(a, b, FOUR(f, d, 0), FOUR(f, d, 4), FOUR(f, d, 8), FOUR(f, d, 12))
#endif
/* Where lane l comes from. Each of these is one instruction on every target. */
#define ALTERNATE(l, d) (2 * l + d)
#define ZIP(l, d) ((l & ~3) + (l & 3) / 2 + (l & 1) * LANES + d)
#define LOW(l, d) (l & d ? LANES + l - d : l)
#define HIGH(l, d) (l & d ? LANES + l : l + d)
#define EXCHANGE(v, d) \
  EACH(k, LANES) if (!(k & d)) { \
    vf a = v[k], b = v[k + d]; \
    v[k] = SHUFFLE(a, b, LOW, d), v[k + d] = SHUFFLE(a, b, HIGH, d); \
  }

INLINE vc deinterleave(vf a, vf b) { return (vc){SHUFFLE(a, b, ALTERNATE, 0), SHUFFLE(a, b, ALTERNATE, 1)}; }

/* The same numbering as KERNEL_FORMATS in src/dsp/samples.ts. */
enum { CU8, CI8, CI16, CF32 };

INLINE uint32_t sample_bytes(int format) { return format == CF32 ? 8 : format == CI16 ? 4 : 2; }

/* Integers are converted where they stand at the top of a lane, which saves a shift. */
INLINE vc samples(const uint8_t *from, int format) {
  if (format == CF32) return deinterleave((vf)load(from), (vf)load(from + sizeof(vf)));
  vu both = format == CI16 ? (vu)load(from) : load_halves(from);
  vu re = format == CI16 ? both << 16 : both << 24, im = format == CI16 ? both & 0xffff0000u : both << 16 & 0xff000000u;
  /* Unsigned samples have their zero at 127.5. */
  if (format == CU8) re ^= 0x80800000u, im ^= 0x80800000u;
  return (vc){__builtin_convertvector((vi)re, vf), __builtin_convertvector((vi)im, vf)};
}

INLINE void transpose(vf v[LANES]) {
  EACH(k, LANES / 4) {
    vf *r = v + 4 * k;
    vf a = SHUFFLE(r[0], r[1], ZIP, 0), b = SHUFFLE(r[0], r[1], ZIP, 2);
    vf c = SHUFFLE(r[2], r[3], ZIP, 0), d = SHUFFLE(r[2], r[3], ZIP, 2);
    r[0] = SHUFFLE(a, c, LOW, 2), r[1] = SHUFFLE(a, c, HIGH, 2);
    r[2] = SHUFFLE(b, d, LOW, 2), r[3] = SHUFFLE(b, d, HIGH, 2);
  }
#if LANES >= 8
  EXCHANGE(v, 4)
#endif
#if LANES >= 16
  EXCHANGE(v, 8)
#endif
}

/* The sum and the difference of two values, which is how every DFT begins. */
typedef struct { vc sum, difference; } pair;
INLINE pair paired(vc a, vc b) { return (pair){add(a, b), sub(a, b)}; }

/* The same of a times wa and b times wb. This spares the adders, which the conversion from integers needs too. */
INLINE pair weighted(vc a, vf wa, vc b, vf wb) {
  a = scale(a, wa);
  return (pair){{plus_product(a.re, b.re, wb), plus_product(a.im, b.im, wb)},
                {minus_product(a.re, b.re, wb), minus_product(a.im, b.im, wb)}};
}

/* Ends a DFT of 4 points, given the pairs of its even and of its odd points. */
INLINE void join(vc *v, int stride, pair even, pair odd) {
  vc d1 = quarter(odd.difference);
  v[0] = add(even.sum, odd.sum), v[stride] = add(even.difference, d1);
  v[2 * stride] = sub(even.sum, odd.sum), v[3 * stride] = sub(even.difference, d1);
}

INLINE void dft4(vc *v, int stride) { join(v, stride, paired(v[0], v[2 * stride]), paired(v[stride], v[3 * stride])); }

/* Times exp(-2 pi i k / 16), for a k that is known when compiling. */
INLINE vc sixteenths(vc a, int k) {
  const float cos1 = 0.92387953251128676f, sin1 = 0.38268343236508977f;
  if (k % 4 == 1) a = mul(a, (vc){splat(cos1), splat(-sin1)});
  if (k % 4 == 2) a = eighth(a);
  if (k % 4 == 3) a = mul(a, (vc){splat(sin1), splat(-cos1)});
  if (k & 4) a = quarter(a);
  return k & 8 ? quarter(quarter(a)) : a;
}

/* What is left of a DFT once each of its size / 4 interleaved columns has had its own of 4 points. */
INLINE void end_dft(vc *v, int size) {
  int columns = size / 4;
  if (size == 4) return;
  vc y[16];
  EACH(row, 4) {
    EACH(column, columns) y[row + 4 * column] = sixteenths(v[row * columns + column], row * column * 16 / size);
    if (size == 16) dft4(y + row, 4);
  }
  EACH(k, size) v[k] = size == 16 ? y[k] : k < 4 ? add(y[k], y[k + 4]) : sub(y[k - 4], y[k]);
}

/* In place and in order, for 4, 8 or 16 points. */
INLINE void dft(vc *v, int size) {
  EACH(column, size / 4) dft4(v + column, size / 4);
  end_dft(v, size);
}

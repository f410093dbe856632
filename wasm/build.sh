#!/bin/sh
# Builds the kernels into the given folder, by default this one. The compiler's version is fixed, so that the result
# is the same to the byte everywhere: apt-get install clang-19 lld-19
set -eu
here=$(dirname "$0")
out=${1:-$here}
objects=$(mktemp -d)
trap 'rm -r "$objects"' EXIT

# Loop strength reduction would keep constant offsets out of the loads and stores.
build() {
  for part in psd iq; do
    clang-19 --target=wasm32 -O3 "$2" -mbulk-memory -mnontrapping-fptoint -ffreestanding -fno-strict-aliasing \
      -fvisibility=hidden -mllvm -disable-lsr -Wall -Wextra -Werror -c "$here/$part.c" -o "$objects/$part.o"
  done
  wasm-ld-19 --no-entry --export-dynamic --strip-all "$objects/psd.o" "$objects/iq.o" -o "$out/$1"
  chmod 644 "$out/$1"
}

build psd.wasm -msimd128
build psd-fma.wasm -mrelaxed-simd

#!/bin/sh
# Builds the kernels into the given folder, by default this one. The compiler's version is fixed, so that the result
# is the same to the byte everywhere: apt-get install clang-19 lld-19
set -eu
here=$(dirname "$0")
out=${1:-$here}
object=$(mktemp)
trap 'rm -f "$object"' EXIT

# Loop strength reduction would keep constant offsets out of the loads and stores.
build() {
  clang-19 --target=wasm32 -O3 "$2" -mbulk-memory -ffreestanding -fno-strict-aliasing -fvisibility=hidden \
    -mllvm -disable-lsr -Wall -Wextra -Werror -c "$here/psd.c" -o "$object"
  wasm-ld-19 --no-entry --export-dynamic --strip-all "$object" -o "$out/$1"
  chmod 644 "$out/$1"
}

build psd.wasm -msimd128
build psd-fma.wasm -mrelaxed-simd

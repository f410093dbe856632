#!/bin/sh
# Builds the kernel into the given folder, by default this one. The compiler's version is fixed, so that the result
# is the same to the byte everywhere: apt-get install clang-14 lld-14
set -eu
here=$(dirname "$0")
out=${1:-$here}
object=$(mktemp)
trap 'rm -f "$object"' EXIT
clang-14 --target=wasm32 -O3 -msimd128 -mbulk-memory -ffreestanding -fvisibility=hidden -Wall -Wextra -Werror \
  -c "$here/psd.c" -o "$object"
wasm-ld-14 --no-entry --export-dynamic --strip-all "$object" -o "$out/psd.wasm"
chmod 644 "$out/psd.wasm"

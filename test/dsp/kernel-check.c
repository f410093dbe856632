/* Runs the kernel where Node cannot. Reads roots, window and samples on standard input, and writes power by bin. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../wasm/psd.c"

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  uint32_t n = atoi(argv[1]), frames = atoi(argv[2]), format = atoi(argv[3]), count = (frames + 1) * n / 2;
  uint8_t *work = memset(aligned_alloc(64, psd_workspace_bytes(n)), 0, psd_workspace_bytes(n));
  uint8_t *input = malloc(count * sample_bytes(format));
  if (!fread(AT(float, ROOTS), 8 * n, 1, stdin) || !fread(AT(float, WINDOW), 4 * n, 1, stdin)) return 2;
  if (!fread(input, count * sample_bytes(format), 1, stdin)) return 2;
  psd_init(work, n);
  psd_slice(work, n, input, format, frames, 0);
  for (uint32_t k = 0; k < n; k++) printf("%u %.9g\n", AT(uint32_t, ORDER)[k], AT(double, TOTAL)[k]);
  printf("%u\n", psd_count_reaching(input, format, count, 100));
}

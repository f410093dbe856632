import { execSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'vite';

rmSync('dist', { recursive: true, force: true });
try {
  // npm pack prints the tarball's name on standard output, so that stays clean.
  execSync('tsc', { stdio: ['ignore', 2, 2] });
} catch {
  process.exit(1);
}
await build({
  root: 'src/web',
  configFile: false,
  logLevel: 'warn',
  build: {
    outDir: '../../dist/web',
    emptyOutDir: true,
    chunkSizeWarningLimit: 1000,
    rollupOptions: { input: ['src/web/index.html', 'src/web/desk.html'] },
  },
});
chmodSync('dist/cli/main.js', 0o755);
writeFileSync('dist/.built', '');

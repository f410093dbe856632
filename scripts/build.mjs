import { execSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';

// For a global install from a git URL, npm takes its own install in the clone for global too, and so brings no tools.
const { build } = await import('vite').catch((error) => {
  if (error.code !== 'ERR_MODULE_NOT_FOUND') throw error;
  console.error(
    'The build tools are missing. In a clone, run npm ci. To install globally from a git URL, run npm pack URL, and install that tarball.',
  );
  process.exit(1);
});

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

export const ENGINES = ['wasm', 'js'];

import { hasSoapy, soapyEnvironment } from './soapy.mjs';

export default function setup() {
  if (hasSoapy) soapyEnvironment();
}

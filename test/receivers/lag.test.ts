import { expect, it, onTestFinished, vi } from 'vitest';
import { Lag } from '../../dist/receivers/lag.js';

it('keeps a lag within what the stream can hold, even if the process is held up between readings of the clock', () => {
  let nowMs = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => {
    nowMs += 100;
    return nowMs;
  });
  onTestFinished(() => clock.mockRestore());
  const lag = new Lag(0);
  lag.arrived(0.01);
  expect(lag.atMost(1)).toBeCloseTo(0.1);
  expect(lag.atMost(0.02)).toBe(0.02);
});

// What the test receiver hears, as samples that repeat after LOOP.
#pragma once
#include <algorithm>
#include <cmath>
#include <complex>
#include <map>
#include <random>
#include <sstream>
#include <string>
#include <vector>

constexpr size_t LOOP = 1 << 16;

using Complex = std::complex<double>;

struct Settings : std::map<std::string, std::string> {
  std::string text(const std::string &key, const std::string &fallback = "") const { return count(key) ? at(key) : fallback; }
  double number(const std::string &key, double fallback) const { return count(key) ? std::stod(at(key)) : fallback; }
};

inline double fromDb(double db) { return std::pow(10, db / 10); }

inline void inverseFft(std::vector<Complex> &x) {
  const size_t n = x.size();
  for (size_t i = 1, j = 0; i < n; i++) {
    size_t bit = n >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) std::swap(x[i], x[j]);
  }
  for (size_t half = 1; half < n; half *= 2) {
    for (size_t k = 0; k < half; k++) {
      const Complex w = std::polar(1.0, M_PI * k / half);
      for (size_t i = k; i < n; i += 2 * half) {
        const Complex b = x[i + half] * w;
        x[i + half] = x[i] - b;
        x[i] += b;
      }
    }
  }
}

struct Signal { double centerHz, widthHz, powerDb; };

// "773e6/9e6/-50+783e6/9e6/-45": centre, width and power of each. A width of 0 is a tone.
inline std::vector<Signal> parseSignals(const std::string &text) {
  std::vector<Signal> signals;
  std::istringstream in(text);
  char mark;
  for (Signal s; in >> s.centerHz >> mark >> s.widthHz >> mark >> s.powerDb; in >> mark) signals.push_back(s);
  return signals;
}

// Every bin has exactly its share of the power, in a random phase, so that tests know the true levels.
inline std::vector<Complex> renderScene(const Settings &settings, double centerHz, double rateHz, double gainDb) {
  const double binHz = rateHz / LOOP;
  std::vector<double> power(LOOP);
  const auto add = [&](double hz, double value) {
    const double offset = std::abs(hz - centerHz) / rateHz;
    // The filter is flat to 0.38 of the rate and 32 dB down at 0.625. What passes beyond 0.5 folds back in.
    const double filterDb = offset < 0.38 ? 0 : offset < 0.625 ? -32 * (offset - 0.38) / 0.245 : -32 - 40 * std::log2(offset / 0.625);
    if (offset < 1.6) power[std::lround((hz - centerHz) / binHz) & (LOOP - 1)] += value * fromDb(gainDb + filterDb);
  };
  const auto signals = parseSignals(settings.text("signals"));
  for (size_t index = 0; index < signals.size(); index++) {
    const Signal &s = signals[index];
    if (s.widthHz == 0) {
      add(s.centerHz, fromDb(s.powerDb));
      continue;
    }
    // Shoulders start this far under the carrier's density, and fall by 1.5 dB a megahertz.
    const double transmitted = index == 0 ? fromDb(settings.number("shoulder", -300)) : 0;
    const double received = fromDb(-40 + 2 * (s.powerDb + gainDb - settings.number("distorts", 300)));
    const double density = fromDb(s.powerDb) * binHz / s.widthHz;
    for (long bin = -1.6 * LOOP; bin < 1.6 * LOOP; bin++) {
      const double hz = centerHz + bin * binHz, beyondHz = std::abs(hz - s.centerHz) - s.widthHz / 2;
      if (beyondHz < 0) add(hz, density);
      else if (beyondHz < 30e6 && transmitted + received > 1e-20) add(hz, density * (transmitted + received) * fromDb(-1.5 * beyondHz / 1e6));
    }
  }
  power[0] += fromDb(settings.number("dc", -40));
  power[LOOP / 5] += fromDb(settings.number("spur", -55));

  std::mt19937 random(std::lround(centerHz / 1e3));
  std::vector<Complex> x(LOOP);
  for (size_t bin = 0; bin < LOOP; bin++) x[bin] = std::polar(std::sqrt(power[bin]), random() * (2 * M_PI / 4294967296.0));
  inverseFft(x);
  const double image = std::sqrt(fromDb(settings.number("image", -35)));
  for (Complex &value : x) value += image * std::conj(value);
  return x;
}

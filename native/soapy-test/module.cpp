// driver=bemtest: a receiver for the tests, with the queue and the faults of the real ones. README.md lists its settings.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Registry.hpp>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <ctime>
#include <deque>
#include <fstream>
#include <memory>
#include <mutex>
#include <thread>

#include "scene.hpp"

namespace {

using Clock = std::chrono::steady_clock;

// The file named by `control` holds "key=value" lines. It wins over the arguments, and may change at any time.
Settings readSettings(const SoapySDR::Kwargs &args) {
  Settings settings;
  settings.insert(args.begin(), args.end());
  std::ifstream file(settings.text("control"));
  for (std::string key, value; std::getline(file, key, '=') && std::getline(file, value);) settings[key] = value;
  return settings;
}

[[noreturn]] void hang() {
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

double threadSeconds() {
  timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec + now.tv_nsec / 1e9;
}

class TestDevice : public SoapySDR::Device {
public:
  explicit TestDevice(const SoapySDR::Kwargs &args) : args(args), settings(readSettings(args)), noise(1 << 20) {
    if (fault() == "busy") {
      std::fputs("usb_claim_interface error -6\n", stderr);
      throw std::runtime_error("Unable to open RTL-SDR device");
    }
    if (fault() == "unplugged") throw std::runtime_error("No RTL-SDR devices found!");
    if (settings.count("says")) {
      std::fprintf(stderr, "%s\n", settings.at("says").c_str());
      throw std::runtime_error("no match");
    }
    if (fault() == "hang-open") hang();
    std::normal_distribution<float> normal;
    for (float &value : noise) value = normal(random);
    mtu = settings.number("mtu", 131072);
    log("open");
    if (args.count("num_recv_frames")) log("frames " + args.at("num_recv_frames"));
  }
  ~TestDevice() override { log("unmake"); }

  std::string getDriverKey() const override { return settings.text("key", "bemtest"); }
  size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }
  std::vector<std::string> getStreamFormats(int, size_t) const override { return {"CS8", "CS16", "CF32"}; }
  std::string getNativeStreamFormat(int, size_t, double &fullScale) const override {
    fullScale = scaleOf(settings.text("format", "CS16"));
    return settings.text("format", "CS16");
  }

  void setSampleRate(int, size_t, double hz) override {
    log("rate " + std::to_string(std::lround(hz)));
    rateHz = settings.number("rate", hz);
  }
  double getSampleRate(int, size_t) const override { return rateHz; }
  void setBandwidth(int, size_t, double hz) override { log("bandwidth " + std::to_string(std::lround(bandwidthHz = hz))); }
  double getBandwidth(int, size_t) const override { return bandwidthHz; }
  std::vector<std::string> listAntennas(int, size_t) const override { return {"RX", "RX2"}; }
  void setAntenna(int, size_t, const std::string &name) override { log("antenna " + name); }
  void writeSetting(const std::string &key, const std::string &value) override {
    if (key == "biastee") log("biastee " + (biasTee = value));
  }
  std::string readSetting(const std::string &key) const override { return key == "biastee" ? biasTee : ""; }

  std::vector<std::string> listGains(int, size_t) const override { return {"LNA", "VGA"}; }
  SoapySDR::Range getGainRange(int, size_t, const std::string &) const override { return {0, 30, 1}; }
  double getGain(int, size_t, const std::string &stage) const override { return stage == "LNA" ? lnaDb : vgaDb; }
  void setGain(int, size_t, const std::string &stage, double db) override {
    std::lock_guard<std::mutex> lock(mutex);
    (stage == "LNA" ? lnaDb : vgaDb) = db;
    log("gain " + stage + " " + std::to_string(std::lround(db)));
    change();
  }

  std::vector<std::string> listFrequencies(int, size_t) const override { return {"RF"}; }
  SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string &) const override { return {{24e6, 1766e6}}; }
  double getFrequency(int, size_t, const std::string &) const override { return centerHz; }
  void setFrequency(int direction, size_t channel, double hz, const SoapySDR::Kwargs &more) override {
    log("overall frequency");
    setFrequency(direction, channel, "RF", hz, more);
  }
  void setFrequency(int, size_t, const std::string &, double hz, const SoapySDR::Kwargs &) override {
    std::lock_guard<std::mutex> lock(mutex);
    if (fault() == "hang-tune") hang();
    if (hz > settings.number("failAbove", 1e12)) throw std::runtime_error("PLL not locked");
    if (hz > settings.number("ignoreAbove", 1e12)) return;
    centerHz = hz;
    change();
  }

  SoapySDR::Stream *setupStream(int, const std::string &wanted, const std::vector<size_t> &, const SoapySDR::Kwargs &more) override {
    log("stream " + (format = wanted));
    if (!more.empty()) log("stream arguments " + SoapySDR::KwargsToString(more));
    return reinterpret_cast<SoapySDR::Stream *>(this);
  }
  size_t getStreamMTU(SoapySDR::Stream *) const override { return mtu; }
  int activateStream(SoapySDR::Stream *, int, long long, size_t) override {
    std::lock_guard<std::mutex> lock(mutex);
    log("activate");
    if (settings.count("calibrates")) log("calibrated at " + std::to_string(std::lround(centerHz)) + " and " + std::to_string(std::lround(gainDb())));
    isActive = true;
    started = Clock::now();
    tunings = {{0, centerHz, gainDb(), {}}};
    return 0;
  }
  int deactivateStream(SoapySDR::Stream *, int, long long) override {
    if (position == 0 || fault() == "hang-close") hang();
    log("deactivate after " + std::to_string(position) + " samples, " + std::to_string(overflows) + " overflows, " + std::to_string(ownSeconds) + " s, stood still for " + std::to_string(stillSeconds) + " s");
    return 0;
  }
  void closeStream(SoapySDR::Stream *) override { log("close"); }

  int readStream(SoapySDR::Stream *, void *const *buffers, size_t wanted, int &, long long &, long timeoutUs) override {
    const double before = threadSeconds();
    const int result = read(buffers[0], wanted, timeoutUs);
    ownSeconds += threadSeconds() - before;
    return result;
  }

private:
  // From which sample on the receiver is at a frequency and gain.
  struct Tuning {
    size_t from;
    double centerHz, gainDb;
    std::vector<float> loop;
  };

  const SoapySDR::Kwargs args;
  Settings settings;
  std::mutex mutex;
  std::mt19937 random{std::random_device{}()};
  std::vector<float> noise, block;
  std::deque<Tuning> tunings;
  Clock::time_point started = Clock::now(), settingsRead = Clock::now();
  std::string format, biasTee = "false";
  double rateHz = 1e6, bandwidthHz = 0, centerHz = 100e6, lnaDb = 0, vgaDb = 0, ownSeconds = 0, stillSeconds = 0;
  bool isActive = false;
  size_t mtu, position = 0, overflows = 0, reads = 0;

  std::string fault() const { return settings.text("fault"); }
  double scaleOf(const std::string &name) const { return name == "CS8" ? 128 : name == "CF32" ? 1 : settings.number("fullScale", 32768); }
  size_t produced() const { return std::chrono::duration<double>(Clock::now() - started).count() * rateHz; }

  // Like a real tuner, it rounds the gain up to a step of its own and does not tell.
  double gainDb() const {
    const double step = settings.number("gainStep", 0);
    return settings.number("stuckGain", step > 0 ? step * std::ceil((lnaDb + vgaDb) / step) : lnaDb + vgaDb);
  }

  void log(const std::string &line) const {
    if (settings.count("log")) std::ofstream(settings.at("log"), std::ios::app) << line << "\n";
  }

  // All that is queued, the transfer being filled and the one after it keep the old tuning, and the PLL takes its time.
  void change() {
    const size_t from = (produced() / mtu + 2) * mtu + settings.number("settle", 0.005) * rateHz;
    tunings.push_back({from, centerHz, gainDb(), {}});
  }

  int read(void *buffer, size_t wanted, long timeoutUs) {
    std::unique_lock<std::mutex> lock(mutex);
    if (Clock::now() - settingsRead > std::chrono::milliseconds(20)) refreshSettings();
    const std::string now = fault();
    if (now == "crash") std::raise(SIGSEGV);
    if (now == "hang") hang();
    if (now == "zero") return 0;
    if (now == "error" || now == "unplugged") return SOAPY_SDR_STREAM_ERROR;
    // A SoapyRemote server reads from the moment that the stream is set up.
    const bool isEarly = !isActive || produced() < settings.number("late", 0) * rateHz;
    const size_t end = (position / mtu + 1) * mtu;
    const double waitUs = now == "stall" || isEarly ? 1e12 : 1e6 * (double(end) - double(produced())) / rateHz;
    if (waitUs > 0) {
      lock.unlock();
      std::this_thread::sleep_for(std::chrono::microseconds(long(std::min<double>(waitUs, timeoutUs))));
      if (waitUs > timeoutUs) return SOAPY_SDR_TIMEOUT;
      lock.lock();
    }
    const size_t every = settings.number("overflowEvery", 0);
    if (produced() > position + settings.number("queue", 15) * mtu || (every > 0 && ++reads % every == 0)) {
      // A gap of an odd length, so that a frame across it would splatter.
      position = std::max(position + 1001, produced() / mtu * mtu);
      overflows++;
      return SOAPY_SDR_OVERFLOW;
    }
    const size_t count = std::min(wanted, end - position);
    if (now != "frozen" || block.size() < 2 * count) fill(count);
    if (now != "unwritten") deliver(buffer, count);
    position += count;
    return count;
  }

  void refreshSettings() {
    const Settings fresh = readSettings(args);
    if (fresh != settings) {
      for (Tuning &tuning : tunings) tuning.loop.clear();
    }
    settings = fresh;
    settingsRead = Clock::now();
  }

  void fill(size_t count) {
    block.resize(2 * count);
    for (size_t done = 0; done < count;) {
      while (tunings.size() > 1 && tunings[1].from <= position + done) tunings.pop_front();
      Tuning &tuning = tunings.front();
      if (tuning.loop.empty()) render(tuning);
      const size_t at = (position + done) % LOOP;
      const size_t length = std::min({count - done, LOOP - at, tunings.size() > 1 ? tunings[1].from - position - done : LOOP});
      const double step = 1 / scaleOf(format == "CF32" ? "CS16" : format);
      const float sigma = std::sqrt(fromDb(settings.number("noise", -175) + tuning.gainDb) * rateHz / 2 + 0.2 * step * step);
      const float *signal = &tuning.loop[2 * at], *hiss = &noise[random() % (noise.size() - 2 * LOOP)];
      float *out = &block[2 * done];
      for (size_t index = 0; index < 2 * length; index++) out[index] = signal[index] + sigma * hiss[index];
      done += length;
    }
    addBurst(count);
  }

  // The time that this takes is not air time: a real receiver would have had these samples at once.
  void render(Tuning &tuning) {
    const auto before = Clock::now();
    const double actualHz = tuning.centerHz * (1 + settings.number("ppm", 0) / 1e6);
    for (const Complex &value : renderScene(settings, actualHz, rateHz, tuning.gainDb)) tuning.loop.insert(tuning.loop.end(), {float(value.real()), float(value.imag())});
    const auto took = Clock::now() - before;
    started += took;
    stillSeconds += std::chrono::duration<double>(took).count();
  }

  // One tone of 1 ms at a random time in each `burstEvery` seconds, each 100 kHz above the one before.
  void addBurst(size_t count) {
    const size_t slot = settings.number("burstEvery", 0) * rateHz, length = rateHz / 1000;
    if (slot == 0) return;
    for (size_t index = position / slot; index <= (position + count) / slot; index++) {
      if (index == 0 || index > settings.number("bursts", 100)) continue;
      const size_t from = index * slot + std::mt19937(index)() % (slot - length);
      const double turn = 2 * M_PI * (settings.number("burstHz", 0) + 100e3 * index - tunings.front().centerHz) / rateHz;
      const double amplitude = std::sqrt(fromDb(settings.number("burstDb", -60)));
      for (size_t at = std::max(from, position); at < std::min(from + length, position + count); at++) {
        block[2 * (at - position)] += amplitude * std::cos(turn * (at - from));
        block[2 * (at - position) + 1] += amplitude * std::sin(turn * (at - from));
      }
    }
  }

  template <typename Value> void quantise(void *buffer, size_t count) const {
    const float scale = scaleOf(format);
    const float *in = block.data();
    Value *out = static_cast<Value *>(buffer);
    for (size_t index = 0; index < 2 * count; index++) out[index] = int(std::clamp(in[index] * scale, -scale, scale - 1) + scale + 0.5f) - int(scale);
  }

  void deliver(void *buffer, size_t count) const {
    if (format == "CS8") quantise<int8_t>(buffer, count);
    else if (format == "CS16") quantise<int16_t>(buffer, count);
    else std::transform(block.begin(), block.begin() + 2 * count, static_cast<float *>(buffer), [](float value) { return std::clamp(value, -1.0f, 1.0f); });
  }
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
  if (readSettings(args).text("fault") == "unplugged") return {};
  return {{{"label", "bemwatch test receiver"}, {"serial", args.count("serial") ? args.at("serial") : "0001"}}};
}

const SoapySDR::Registry registry("bemtest", find, [](const SoapySDR::Kwargs &args) -> SoapySDR::Device * { return new TestDevice(args); }, SOAPY_SDR_ABI_VERSION);

} // namespace

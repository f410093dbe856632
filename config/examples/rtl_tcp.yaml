# yaml-language-server: $schema=../bemwatch.schema.json
# Paths are relative to this file. ${NAME} takes a value from the environment.
# Check it with bemwatch validate, and the whole set-up with bemwatch doctor.

# probe:
#   id: roof-1    # unique in your fleet; by default it comes from the host's name
#   name: Roof of the town hall
#   latitude: 52.09
#   longitude: 5.12

dataDir: data

source:
  # These settings have not been tried on hardware. bemwatch doctor shows whether they work.
  type: rtl_tcp
  host: 127.0.0.1
  port: 1234
  sampleRate: 2.4M          # the link must carry 40 Mbit/s
  gain: auto
  # ppm: 0                  # how many parts per million the receiver's clock is fast
  # biasTee: true           # powers an amplifier up the antenna cable

scan:
  period: 10s               # sweeps are averaged this long, then judged
  # range: 738-791          # by default the stations' masks

plan:
  # country: NL            # or the national options: sdl, ppdr, m2m, narrowband, pmse, dtt, inBlockLimit

# Keep only the stations on the mast that the antenna points at, and REPLACE EACH eirp with the station's own:
# its mean EIRP per antenna over the block at full load, in dBm or as in "28 dBW ERP". Every level is relative to it,
# so a figure that is too high accuses the station falsely.
stations:
  - { id: mast-a, block: 758-768, eirp: 60 }

# watch:
#   - { id: uplink, range: 703-733 }    # for interference, after an hour of learning

uncertainty: 3              # dB, on both sides of each limit

incidents:
  openAfter: 3              # cycles over the limit
  closeAfter: 6             # clean cycles

# influx:
#   url: http://127.0.0.1:8086
#   database: bemwatch      # or org, bucket and token for the v2 API

# alerts:
#   - { type: webhook, url: "${WEBHOOK_URL}", format: slack }
#   - { type: email, host: mail.example.org, from: probe@example.org, to: duty@example.org }

# heartbeat:
#   url: "${HEARTBEAT_URL}"  # a dead man's switch, called only while the probe really judges

http:
  listen: 127.0.0.1:8687    # any other address needs a token
  # token: ${BEMWATCH_TOKEN}

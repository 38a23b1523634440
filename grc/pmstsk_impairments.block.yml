# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_impairments
label: Link Impairments
category: '[PM-STSK]/Channel'
flags: [python]

parameters:
- id: channels
  label: Channels
  dtype: string
  default: auto
  hide: part
- {id: channels_value, label: Channels, dtype: int, hide: all}
- id: sample_rate
  label: Sample rate (S/s)
  dtype: real
  default: '1e6'
- id: threshold
  label: LED threshold
  dtype: real
  default: '0'
  hide: ${ 'part' if threshold == 0 else 'none' }
- id: saturation
  label: LED saturation
  dtype: real
  default: float('inf')
  hide: ${ 'part' if saturation > 1e30 else 'none' }
- id: bandwidth
  label: LED bandwidth (Hz)
  dtype: real
  default: float('inf')
  hide: ${ 'part' if bandwidth > 1e30 else 'none' }
- id: delay
  label: Delay (samples)
  dtype: real
  default: '0'
  hide: ${ 'part' if delay == 0 else 'none' }
- id: clock_ppm
  label: Clock offset (ppm)
  dtype: real
  default: '0'
  hide: ${ 'part' if clock_ppm == 0 else 'none' }
- id: ambient
  label: Ambient light
  dtype: real
  default: '0'
  hide: ${ 'part' if ambient == 0 else 'none' }
- id: flicker
  label: Flicker (share of ambient)
  dtype: real
  default: '0'
  hide: ${ 'part' if flicker == 0 else 'none' }
- id: ac_corner
  label: AC coupling corner (Hz)
  dtype: real
  default: '0'
  hide: ${ 'part' if ac_corner == 0 else 'none' }
- id: gains
  label: Gain of each channel
  dtype: raw
  default: '[]'
  hide: ${ 'part' if len(gains) == 0 else 'none' }
- id: flicker_frequency
  label: Flicker frequency (Hz)
  category: Advanced
  dtype: real
  default: '100'
  hide: ${ 'part' if flicker == 0 else 'none' }
- id: shot_noise
  label: Shot noise (variance / light)
  category: Advanced
  dtype: real
  default: '0'
  hide: ${ 'part' if shot_noise == 0 else 'none' }
- id: skews
  label: Skews (samples)
  category: Advanced
  dtype: raw
  default: '[]'
  hide: ${ 'part' if len(skews) == 0 else 'none' }
- id: order
  label: Cable order (indices from 0)
  category: Advanced
  dtype: raw
  default: '[]'
  hide: ${ 'part' if len(order) == 0 else 'none' }
- id: gaps
  label: Gaps (start, samples)
  category: Advanced
  dtype: raw
  default: '[]'
  hide: ${ 'part' if len(gaps) == 0 else 'none' }
- id: seed
  label: Seed (None = its own)
  category: Advanced
  dtype: raw
  default: None
  hide: part
- {id: vector, label: Ports, dtype: enum, options: ['False', 'True'], option_labels: [Separate streams, One vector], hide: part}

inputs:
- label: in
  domain: stream
  dtype: float
  multiplicity: ${ 1 if vector == 'True' else int(channels_value or 4) }
  vlen: ${ int(channels_value or 4) if vector == 'True' else 1 }

outputs:
- label: out
  domain: stream
  dtype: float
  multiplicity: ${ 1 if vector == 'True' else int(channels_value or 4) }
  vlen: ${ int(channels_value or 4) if vector == 'True' else 1 }

asserts:
- '${ 1 <= channels_value <= 32  # Channels must be from 1 to 32 }'
- '${ sample_rate > 0 and saturation > 0 and bandwidth > 0  # Sample rate, saturation and bandwidth must be positive }'
- '${ min(threshold, delay, ambient, shot_noise, seed or 0) >= 0  # Threshold, delay, ambient light, shot noise and seed must not be negative }'
- '${ abs(clock_ppm) <= 20000  # Clock offset must be within 20000 ppm }'
- '${ 0 <= flicker <= 1  # Flicker must be from 0 to 1 }'
- '${ flicker == 0 or 0 <= flicker_frequency <= sample_rate / 2  # Flicker frequency must be from 0 to half the sample rate }'
- '${ 0 <= ac_corner <= sample_rate / 2  # AC coupling corner must be from 0 to half the sample rate }'
- '${ len(gains) in (0, channels_value)  # Gains must be empty, or one value for each channel }'
- '${ len(skews) in (0, channels_value) and all(0 <= skew <= 256 for skew in skews)  # Skews must be empty, or one value from 0 to 256 for each channel }'
- '${ sorted(order) in ([], list(range(channels_value)))  # Cable order must be empty, or name each channel once, from 0 }'
- '${ pmstsk.impairments(1, gaps=gaps)  # Gaps must be a list of (start, length) pairs of whole numbers, in order and not overlapping }'
- '${ pmstsk.impairments(channels_value, threshold=threshold, saturation=saturation, bandwidth=bandwidth, ambient=ambient, flicker_frequency=flicker_frequency, shot_noise=shot_noise, gains=gains, sample_rate=sample_rate, delay=delay, skews=skews, order=order, seed=seed)  # A value is too large, or a list holds something else than numbers (whole ones, in Cable order) }'

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  make: |-
    pmstsk.impairments((${channels_value}), threshold=(${threshold}), saturation=(${saturation}), bandwidth=(${bandwidth}), ambient=(${ambient}), flicker=(${flicker}), flicker_frequency=(${flicker_frequency}), shot_noise=(${shot_noise}), ac_corner=(${ac_corner}), gains=(${gains}), sample_rate=(${sample_rate}), delay=(${delay}), skews=(${skews}), clock_ppm=(${clock_ppm}), order=(${order}), gaps=(${gaps}), seed=(${ None if str(seed) in ('', '0') else seed }), vector=${vector})
  callbacks:
  - set_threshold((${threshold}))
  - set_saturation((${saturation}))
  - set_bandwidth((${bandwidth}))
  - set_ambient((${ambient}))
  - set_flicker((${flicker}))
  - set_flicker_frequency((${flicker_frequency}))
  - set_shot_noise((${shot_noise}))
  - set_ac_corner((${ac_corner}))
  - set_delay((${delay}))
  - set_clock_ppm((${clock_ppm}))
  - set_gains((${gains}))
  - set_sample_rate((${sample_rate}))

documentation: |-
  Models the impairments of real hardware, which are all off by default. Put one block before the MIMO VLC Channel for the LEDs, and another after it for the receiver. Levels are in the units of the streams: after a room they are near 1e-4.

  In and out: a stream for each LED, or for each photodiode. With Channels at auto there are as many as the Codebook has LEDs; choose a Room in that field for as many as it has photodiodes. Ports chooses one vector for them all, or a stream each.

  The effects apply in this order:
  1. The LED's threshold is subtracted, and a tanh curve saturates the rest.
  2. A first-order low-pass filter limits the bandwidth.
  3. The delay, the skews and the clock offset shift the timing.
  4. Ambient light is added, with sinusoidal flicker, and then signal-dependent shot noise.
  5. A first-order high-pass filter models AC coupling.
  6. The gains are applied, and may be negative.
  7. The outputs take the inputs in Cable order, which counts from 0. So [1, 0, 2, 3] swaps the first two cables.
  8. The gaps drop samples.

  Levels, frequencies, gains, the delay and the clock offset can change while running. With no seed, or a plain 0, each block has its own shot noise, the same each time the script runs.

  It drops the tags that give the light's scale and H. After it, the channel needs its Mean power typed in, and the detectors ml, zf and mmse need their H.

  Example: MIMO VLC Channel > Link Impairments > Receiver, with a Clock offset of 50 ppm.

  C++ output: not supported.

file_format: 1

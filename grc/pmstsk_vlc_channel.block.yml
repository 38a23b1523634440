# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_vlc_channel
label: MIMO VLC Channel
category: '[PM-STSK]/Channel'
flags: [python, cpp]

parameters:
- id: channel
  label: Channel H
  dtype: string
  default: auto
- {id: channel_value, label: Channel H, dtype: raw, hide: all}
- id: reference
  label: SNR is stated as
  dtype: enum
  default: transmit
  options: [transmit, received]
  option_labels: ["Transmit (the paper's)", Received]
  hide: part
- id: snr_db
  label: Transmit SNR (dB)
  dtype: real
  default: '120'
  hide: ${ 'none' if reference == 'transmit' else 'all' }
- id: received_snr_db
  label: Received SNR (dB)
  dtype: real
  default: '40'
  hide: ${ 'none' if reference == 'received' else 'all' }
- id: samples_per_slot
  label: SNR is that of
  dtype: enum
  default: sample
  options: [sample, slot]
  option_labels: [A sample, A slot]
  hide: part
- id: seed
  label: Seed (None = its own)
  category: Advanced
  dtype: raw
  default: None
  hide: part
- id: mean_power
  label: Mean power (None = from tags)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if mean_power is None or str(mean_power) in ('1', '1.0') else 'none' }
- {id: vector, label: Ports, dtype: enum, options: ['False', 'True'], option_labels: [Separate streams, One vector], hide: part}

inputs:
- label: led
  domain: stream
  dtype: float
  multiplicity: ${ 1 if vector == 'True' else (4 if channel_value is None else len(getattr(channel_value, 'start', channel_value)[0])) }
  vlen: ${ (4 if channel_value is None else len(getattr(channel_value, 'start', channel_value)[0])) if vector == 'True' else 1 }

outputs:
- label: pd
  domain: stream
  dtype: float
  multiplicity: ${ 1 if vector == 'True' else (4 if channel_value is None else len(getattr(channel_value, 'start', channel_value))) }
  vlen: ${ (4 if channel_value is None else len(getattr(channel_value, 'start', channel_value))) if vector == 'True' else 1 }

asserts:
- '${ not isinstance(channel_value, str) and pmstsk.received_snr(channel_value, 0) < 1e3  # Channel H must be a finite matrix of 1 to 32 photodiodes by 2 to 16 LEDs, with up to 4096 taps }'
- "${ reference == 'transmit' or pmstsk.received_snr(channel_value, 0) > -1e3  # Channel H is all zeros, so it has no received SNR }"
- '${ snr_db >= -100  # Transmit SNR must be at least -100 dB }'
- '${ seed is None or seed >= 0  # Seed must not be negative }'
- '${ mean_power is None or mean_power > 0  # Mean power must be None, or positive }'
- '${ pmstsk.vlc_channel(channel_value, snr_db if reference == "transmit" else pmstsk.transmit_snr(channel_value, received_snr_db), seed, mean_power)  # Transmit SNR must come to -100 dB or more, Mean power to at most 1e30, and Seed to a whole number under 2^64 }'

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  # Saved flowgraphs hold a seed of 0 and a mean power of 1 where none was given.
  make: |-
    pmstsk.vlc_channel((${channel_value}), ${ '(%s)' % snr_db if reference == 'transmit' else 'pmstsk.transmit_snr((%s), (%s))' % (channel_value, received_snr_db) }, seed=(${ None if str(seed) in ('', '0') else seed }), mean_power=(${ None if str(mean_power) in ('', '1', '1.0') else mean_power }), vector=${vector}, samples_per_slot=(${ None if samples_per_slot == 'slot' else 1 }))
  callbacks:
  - set_channel((${channel_value}))
  # Unlike transmit_snr, this form allows a receiver that has moved out of all the light.
  - set_snr_db(${ '(%s)' % snr_db if reference == 'transmit' else '(%s) - pmstsk.received_snr((%s), 0)' % (received_snr_db, channel_value) })
  - set_mean_power((${ mean_power or None }))

cpp_templates:
  includes: ["#pragma push_macro(\"slots\") // which Qt defines\n#undef slots\n#include <gnuradio/pmstsk/vlc_channel.h>\n#pragma pop_macro(\"slots\")"]
  declarations: gr::pmstsk::vlc_channel::sptr ${id};
  make: |-
    <% from gnuradio.pmstsk.grc.cpp import cpp, literal %>\
    <% from gnuradio.pmstsk import received_snr; from numpy import atleast_3d; taps = atleast_3d(channel_value()) %>\
    this->${id} = gr::pmstsk::vlc_channel::make(${literal(taps[..., 0])}, ${ cpp(snr_db) if reference == 'transmit' else '%s - (%r)' % (cpp(received_snr_db), float(received_snr(channel_value(), 0))) }, ${cpp(seed, '', '0')}, ${cpp(mean_power, '', '1', '1.0')}, ${str(vector).lower()});
    % if samples_per_slot == 'slot':
    this->${id}->set_samples_per_slot(std::nullopt);
    % endif
    % if taps.shape[2] > 1:
    this->${id}->set_taps(${literal(taps)});
    % endif
  callbacks:
  - |-
    <% from gnuradio.pmstsk.grc.cpp import cpp %><% from gnuradio.pmstsk import received_snr %>set_snr_db(${ cpp(snr_db) if reference == 'transmit' else '%s - (%r)' % (cpp(received_snr_db), float(received_snr(channel_value(), 0))) })
  - <% from gnuradio.pmstsk.grc.cpp import cpp %>set_mean_power(${cpp(mean_power, '')})
  packages: [gnuradio-pmstsk]
  link: ['gnuradio::gnuradio-pmstsk']

documentation: |-
  Light from L LEDs reaches N photodiodes, with Gaussian noise: Y = H S + noise.

  In: the light of each LED. Out: the samples of each photodiode. Ports chooses one vector for them all, or a stream each.

  Channel H: auto follows the flowgraph's Room or Scene, which may move. The field also takes the id of one, the name of a scene such as paper, or any matrix with a row for each photodiode. For multipath, add a third axis of up to 4096 taps, one sample apart. A scene's link_response(slot_rate, samples_per_slot) returns such taps, and the transmit SNR of its lamps. pmstsk.read_taps(folder, sample_rate) reads the impulse responses of IEEE 802.11bb.

  Transmit SNR is 10 log10(I^2 / N0), as in the paper. A room's gains are near 1e-4, so useful values are 85 to 120 dB. float('inf') turns the noise off.

  SNR is that of: with A slot, the mean of a slot's samples has noise of variance N0 / 2, so the Link Monitor shows the figure that is set here. The samples per slot come from the modulator's or transmitter's tags, or else are 1. With A sample, every sample has that noise, and 4 samples per slot gain 6 dB.

  Mean power: the I of that ratio. With None it is the modulator's, from its stream tags, or else 1. Dimming and Full scale do not change it, so they lower the SNR.

  Seed: with None, each channel has its own noise, the same each time the script runs. A plain 0 here, or a plain 1 as the mean power, counts as None; write (0) or (1) to mean the number.

  H or the taps, the SNR and the power can change while running. Every output gets the tags of all inputs, once, and a tag with its row of H for the detectors ml, zf and mmse.

  Example: Intensity Modulator > MIMO VLC Channel > Soft Decoder, with a slider from 90 to 120 on Transmit SNR.

  C++ output: supported.

file_format: 1

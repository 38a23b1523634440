# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_intensity_modulator
label: Intensity Modulator
category: '[PM-STSK]/Link'
flags: [python, cpp]

parameters:
- id: book
  label: Codebook
  dtype: string
  default: auto
- {id: book_value, label: Codebook, dtype: raw, hide: all}
- id: samples_per_slot
  label: Samples per slot
  dtype: int
  default: '1'
  hide: ${ 'part' if samples_per_slot == 1 else 'none' }
- id: differential
  label: Differential
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if differential else 'part' }
- id: mean_power
  label: Mean power I
  dtype: real
  default: '1.0'
- id: dimming
  label: Dimming (0 to 1)
  dtype: real
  default: '1.0'
  hide: ${ 'part' if dimming == 1 else 'none' }
- id: full_scale
  label: Full scale (DAC units)
  category: Advanced
  dtype: real
  default: float('inf')
  hide: part
- id: bias
  label: Bias (DAC units)
  category: Advanced
  dtype: real
  default: '0.0'
  hide: ${ 'part' if bias == 0 else 'none' }
- id: gains
  label: Gain of each LED
  category: Advanced
  dtype: raw
  default: '[]'
  hide: part
- id: predistortion
  label: Predistortion (DAC units)
  category: Advanced
  dtype: raw
  default: '[]'
  hide: part
- {id: vector, label: Ports, dtype: enum, options: ['False', 'True'], option_labels: [Separate streams, One vector], hide: part}

inputs:
- domain: stream
  dtype: byte
  vlen: ${ book_value.leds * book_value.slots }

outputs:
- label: led
  domain: stream
  dtype: float
  multiplicity: ${ 1 if vector == 'True' else getattr(book_value, 'leds', 4) }
  vlen: ${ getattr(book_value, 'leds', 4) if vector == 'True' else 1 }

asserts:
- '${ 1 <= samples_per_slot <= 1024  # Samples per slot must be from 1 to 1024 }'
- '${ not differential or book_value.has_permutations and book_value.weights == (1,) and book_value.levels == 1  # Differential modulation needs words of weight 1 at one PAM level, such as perm:4 }'
- '${ mean_power >= 0  # Mean power must not be negative }'
- '${ 0 <= dimming <= 1  # Dimming must be from 0 to 1 }'
- '${ 0 <= bias < full_scale  # Bias must be at least 0, and below Full scale }'
- '${ len(gains) in (0, book_value.leds) and min(gains, default=0) >= 0  # Gains must be empty, or one value of 0 or more for each LED }'
- '${ len(predistortion) == 0 or 2 <= len(predistortion) <= 1024 and 0 <= min(predistortion) and max(predistortion) <= full_scale < 1e30  # Predistortion needs a finite Full scale, and 2 to 1024 values from 0 to Full scale }'
- '${ pmstsk.intensity_modulator(book_value, None if mean_power == 1 else mean_power, 1, bias, dimming, gains, predistortion, full_scale)  # Levels must be finite and at most 1e30, gains at most 1e6, and lists must hold numbers. A Mean power other than 1 must fit its peak under Full scale }'

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  make: |-
    pmstsk.intensity_modulator((${book_value}), (${ None if str(mean_power) in ('1', '1.0') else mean_power }), (${samples_per_slot}), bias=(${bias}), dimming=(${dimming}), gains=(${gains}), predistortion=(${predistortion}), full_scale=(${full_scale}), vector=${vector}, differential=(${differential}))
  callbacks:
  - set_mean_power((${mean_power}))
  - set_dimming((${dimming}))
  - set_bias((${bias}))
  - set_gains((${gains}))
  - set_predistortion((${predistortion}))

cpp_templates:
  includes: ["#pragma push_macro(\"slots\") // which Qt defines\n#undef slots\n#include <gnuradio/pmstsk/intensity_modulator.h>\n#pragma pop_macro(\"slots\")"]
  declarations: gr::pmstsk::intensity_modulator::sptr ${id};
  make: |-
    <% from gnuradio.pmstsk.grc.cpp import cpp %>\
    this->${id} = gr::pmstsk::intensity_modulator::make(${cpp(book_value)}, 1, ${cpp(samples_per_slot)}, ${str(vector).lower()}, ${str(bool(differential())).lower()});
    this->${id}->set_drive({${cpp(mean_power, '1', '1.0')}, double(${cpp(bias)}), double(${cpp(dimming)}), double(${cpp(full_scale)}), ${cpp(gains)}, ${cpp(predistortion)}});
  callbacks:
  - |-
    <% from gnuradio.pmstsk.grc.cpp import cpp %>set_drive({${cpp(mean_power, '1', '1.0')}, double(${cpp(bias)}), double(${cpp(dimming)}), double(${cpp(full_scale)}), ${cpp(gains)}, ${cpp(predistortion)}})
  packages: [gnuradio-pmstsk]
  link: ['gnuradio::gnuradio-pmstsk']

documentation: |-
  Turns the mapper's vectors into a stream of light for each LED. In PM-STSK a lit LED has the intensity 2 I m / (w (M + 1)), for level m of M in a word of weight w.

  In: the mapper's vectors. Out: the light of each LED. Ports chooses one vector for them all, or a stream each.

  An LED gets predistortion(bias + dimming * gain * intensity). No output leaves the range from 0 to Full scale: a Mean power whose peak would is refused. A plain 1 there means the most that fits, up to 1; write (1) to mean the number.

  Differential sends a reference block, and then each block times the next word. Choose the detector differential in the Soft Decoder to match.

  Predistortion lists the DAC values that give light evenly spaced from 0 to Full scale. Mean power, dimming, bias, gains and predistortion can change while running.

  A tag moves to its block's first sample on every output. The modulator tags each change of its settings, and the channel and the detectors ml, zf and mmse follow them.

  Example: Mapper > Intensity Modulator > MIMO VLC Channel, with a slider on Dimming.

  C++ output: supported.

file_format: 1

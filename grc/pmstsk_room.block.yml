# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_room
label: PM-STSK Room
category: '[PM-STSK]/Variables'
flags: [show_id, python, cpp, not_dsp, disable_bypass]

parameters:
- id: source
  label: Source
  dtype: enum
  default: geometry
  options: [geometry, file]
  option_labels: [Geometry, File]
  hide: part
- id: file
  label: File
  dtype: file_open
  hide: ${ 'none' if source == 'file' else 'all' }
- {id: file_value, label: File, dtype: raw, hide: all}
- id: tx_spacing
  label: LED spacing (m)
  dtype: string
  default: '0.2'
  hide: ${ 'none' if source == 'geometry' else 'all' }
- {id: tx_spacing_value, label: LED spacing, dtype: real, hide: all}
- id: rx_spacing
  label: Photodiode spacing (m)
  dtype: real
  default: '0.1'
  hide: ${ 'part' if source == 'geometry' else 'all' }
- id: height
  label: Height (m)
  dtype: real
  default: '1.75'
  hide: ${ 'part' if source == 'geometry' else 'all' }
- id: offset
  label: Receiver x, y (m)
  dtype: string
  default: (0, 0)
  hide: ${ 'none' if source == 'geometry' else 'all' }
- {id: offset_value, label: 'Receiver x, y', dtype: raw, hide: all}
- id: velocity
  label: Velocity x, y (m/s)
  dtype: string
  default: (0, 0)
  hide: ${ 'all' if source != 'geometry' else 'part' if str(velocity_value) == '(0, 0)' else 'none' }
- {id: velocity_value, label: 'Velocity x, y', dtype: raw, hide: all}
- id: duration
  label: Moves for (s)
  dtype: real
  default: '1'
  hide: ${ 'all' if source != 'geometry' else 'part' if str(velocity_value) == '(0, 0)' else 'none' }
- id: sample_rate
  label: Sample rate (S/s)
  dtype: real
  default: 1e6
  hide: ${ 'all' if source != 'geometry' else 'part' if str(velocity_value) == '(0, 0)' else 'none' }
- id: semi_angle
  label: LED semi-angle (deg)
  dtype: real
  default: '15'
  hide: ${ 'part' if source == 'geometry' else 'all' }
- id: fov
  label: Field of view (deg)
  dtype: real
  default: '15'
  hide: ${ 'none' if source == 'geometry' else 'all' }
- id: tilt
  label: Photodiode tilt (deg)
  dtype: real
  default: '0'
  hide: ${ 'all' if source != 'geometry' else 'none' if tilt else 'part' }
- id: leds
  label: LEDs (count or positions)
  category: Advanced
  dtype: string
  default: auto
  hide: ${ 'part' if source == 'geometry' else 'all' }
- {id: leds_value, label: LEDs, dtype: raw, hide: all}
- id: photodiodes
  label: Photodiodes (count or positions)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'part' if source == 'geometry' else 'all' }
- id: area
  label: Photodiode area (m^2)
  category: Advanced
  dtype: real
  default: 1e-4
  hide: ${ 'part' if source == 'geometry' else 'all' }
- id: led_normals
  label: LED normals
  category: Advanced
  dtype: raw
  default: (0, 0, -1)
  hide: ${ 'part' if source == 'geometry' else 'all' }
- id: photodiode_normals
  label: Photodiode normals
  category: Advanced
  dtype: raw
  default: (0, 0, 1)
  hide: ${ 'part' if source == 'geometry' else 'all' }
- id: blocked
  label: Blocked (row, column) of H, from 0
  category: Advanced
  dtype: raw
  default: '[]'
  hide: ${ 'part' if source == 'geometry' else 'all' }
# GRC's C++ generator takes every variable's type from a field of this id.
- {id: value, label: Value, dtype: string, hide: all}

value: ${ pmstsk.read_channel(file_value) if source == 'file' else (pmstsk.channel_matrix if str(velocity_value) == '(0, 0)' else pmstsk.channel_trajectory)(*(() if str(velocity_value) == '(0, 0)' else (velocity_value, duration, sample_rate)), tx_spacing_value, rx_spacing, height, offset_value, semi_angle, fov, area, leds=leds_value, photodiodes=photodiodes, led_normals=led_normals, photodiode_normals=photodiode_normals, blocked=blocked, tilt=tilt) }

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  # Keywords are quoted, or GRC would take leds= for a use of the user's variable "leds".
  var_make: |-
    % if source == 'file':
    self.${id} = ${id} = pmstsk.read_channel((${file_value}))
    % else:
    self.${id} = ${id} = pmstsk.${ 'channel_matrix(' if str(velocity_value) == '(0, 0)' else 'channel_trajectory((%s), (%s), (%s), ' % (velocity_value, duration, sample_rate) }(${tx_spacing_value}), (${rx_spacing}), (${height}), (${offset_value}), (${semi_angle}), (${fov}), (${area}), **{'leds': (${leds_value}), 'photodiodes': (${ photodiodes or None }), 'led_normals': (${led_normals}), 'photodiode_normals': (${photodiode_normals}), 'blocked': (${blocked}), 'tilt': (${tilt})})
    % endif
  callbacks:
  - |-
    self.set_${id}(\
    % if source == 'file':
    pmstsk.read_channel((${file_value}))\
    % else:
    pmstsk.${ 'channel_matrix(' if str(velocity_value) == '(0, 0)' else 'channel_trajectory((%s), (%s), (%s), ' % (velocity_value, duration, sample_rate) }(${tx_spacing_value}), (${rx_spacing}), (${height}), (${offset_value}), (${semi_angle}), (${fov}), (${area}), **{'leds': (${leds_value}), 'photodiodes': (${ photodiodes or None }), 'led_normals': (${led_normals}), 'photodiode_normals': (${photodiode_normals}), 'blocked': (${blocked}), 'tilt': (${tilt})})\
    % endif
    )

cpp_templates:
  var_make: ${id}; // unused, since its value is written into each block

documentation: |-
  A variable that holds the channel matrix H, a row for each photodiode and a column for each LED. A MIMO VLC Channel whose Channel H is auto follows it, and so do the receivers' numbers of ports.

  It has no ports. With LEDs at auto, it has as many as the Codebook.

  Geometry: line-of-sight gains between Lambertian LEDs on the ceiling and photodiodes below. The defaults are the paper's room. Tie "Receiver x, y" to sliders to move the receiver while the flowgraph runs. "Photodiode tilt" leans each one outwards, so that it sees its own LED best: 12 degrees gain 20 dB in the paper's room.

  Velocity: the receiver starts at "Receiver x, y", moves in a straight line for "Moves for" seconds, and then stays. Time is counted in the channel's samples, at "Sample rate", so every run is the same. The variable is then a trajectory, which the MIMO VLC Channel follows.

  File: a matrix saved from MATLAB, Octave, NumPy or a spreadsheet. It is looked for beside the flowgraph first.

  On the Advanced tab, a count places devices on a grid, and a list of (x, y) or (x, y, z) places them anywhere. Photodiodes of None means one for each LED. Normals are one direction for all, or one each. A blocked link is an index into H, so (0, 3) hides LED 4 from photodiode 1.

  Example: set "Receiver x, y" to (x, 0), where x is a QT GUI Range from -0.5 to 0.5.

  C++ output: supported, without a velocity. The value is written into the program, and cannot change there.

file_format: 1

# SPDX-License-Identifier: GPL-3.0-or-later
id: pmstsk_network
label: PM-STSK Network
category: '[PM-STSK]/Frames'
flags: [python, throttle]

parameters:
- id: interface
  label: Interface
  dtype: string
  default: vlc0
- id: light
  label: Light
  dtype: enum
  default: both
  options: [both, send, receive]
  option_labels: [Both ways, Send only, Receive only]
- id: feedback
  label: Sender's UDP address
  dtype: string
  default: 127.0.0.1:5600
  hide: ${ 'all' if light == 'both' else 'none' }
- id: sample_rate
  label: Sample rate (S/s)
  dtype: real
  default: '1e6'
- id: paced
  label: Clock
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [This block's, A device's]
  hide: ${ 'all' if light == 'receive' else 'none' }
- id: ladder
  label: Ladder (None = default)
  dtype: raw
  default: None
  hide: ${ 'part' if ladder is None else 'none' }
- id: leds
  label: LEDs
  dtype: string
  default: auto
  hide: part
- {id: leds_value, label: LEDs, dtype: int, hide: all}
- id: photodiodes
  label: Photodiodes
  dtype: string
  default: auto
  hide: ${ 'all' if light == 'send' else 'part' }
- {id: photodiodes_value, label: Photodiodes, dtype: int, hide: all}
- id: samples_per_slot
  label: Samples per slot
  dtype: int
  default: '4'
  hide: part
- id: cell
  label: Cell (0 to 7)
  dtype: int
  default: '0'
  hide: ${ 'part' if cell == 0 else 'none' }
- id: full_scale
  label: Full scale
  dtype: raw
  default: float('inf')
  hide: ${ 'all' if light == 'receive' else 'part' }
- {id: status_port, label: Status port, dtype: enum, options: ['False', 'True'], option_labels: ['No', 'Yes'], hide: part}
- {id: vector, label: Ports, dtype: enum, options: ['False', 'True'], option_labels: [Separate streams, One vector], hide: part}

inputs:
- label: pd
  domain: stream
  dtype: float
  multiplicity: ${ 1 if vector == 'True' else int(photodiodes_value or 0) or int(leds_value or 4) }
  vlen: ${ int(photodiodes_value or 0) or int(leds_value or 4) if vector == 'True' else 1 }
  hide: ${ light == 'send' }

outputs:
- label: led
  domain: stream
  dtype: float
  multiplicity: ${ 1 if vector == 'True' else int(leds_value or 4) }
  vlen: ${ int(leds_value or 4) if vector == 'True' else 1 }
  hide: ${ light == 'receive' }
- id: status
  domain: message
  optional: true
  hide: ${ light == 'send' or status_port == 'False' }

asserts:
- '${ 0 <= cell <= 7  # Cell must be from 0 to 7 }'
- '${ 1 <= len(interface) <= 15  # Interface must be a name of up to 15 characters, such as vlc0 }'
- '${ light == "both" or ":" in feedback  # The sender''s UDP address must be HOST:PORT }'
- '${ 1e3 <= sample_rate <= 1e9  # Sample rate must be from 1e3 to 1e9 }'
- '${ 2 <= leds_value <= 16  # There must be 2 to 16 LEDs }'
- '${ pmstsk.blocks.net.make_ladder(ladder, leds_value)[0].book.leds == leds_value  # LEDs must be as many as in the ladder''s codebooks }'
- '${ 0 <= photodiodes_value <= 32  # Photodiodes must be from 1 to 32, or 0 for as many as there are LEDs }'
- '${ 2 <= samples_per_slot <= 32  # Samples per slot must be from 2 to 32 }'
- '${ full_scale > 0  # Full scale must be positive }'

templates:
  imports: "<%\ntry: from gnuradio.pmstsk import grc\nexcept ImportError: pass\nelse: grc.prepare(id)\n%>from gnuradio import pmstsk"
  make: |-
    pmstsk.network((${interface}), (${sample_rate}), '${light}', (${"''" if light == 'both' else feedback}),
        ladder=(${ladder or None}), leds=(${leds_value}), photodiodes=(${photodiodes_value}) or None,
        samples_per_slot=(${samples_per_slot}), paced=${paced}, full_scale=(${full_scale}), vector=${vector}, status_port=${status_port}, cell=(${cell}))

documentation: |-
  One end of an IP network over light, as in "pmstsk net". It resends lost packets (selective-repeat ARQ), and adapts its codebook and code to the channel. The link is neither encrypted nor authenticated.

  In: the samples of each photodiode. Out: the light of each LED. Ports chooses one vector for them all, or a stream each. Status port adds one for a Link Monitor.

  Interface: a TUN interface, which only Linux has. Making one takes root, so have it made beforehand: sudo ip tuntap add vlc0 mode tun user $USER

  Light: with "Send only" and "Receive only", reports go back by UDP. Give both ends the sender's address.

  Clock: "This block's" is for a simulation, and takes the place of a Throttle. With a device's sink, choose "A device's".

  Ladder: the modulation and coding schemes (MCS) to choose from, such as 'manchester@ldpc-1/2,mixed32'. Both ends need the same first codebook.

  Cell: both ends need the same. Give a neighbouring network another, so that each ignores the other's frames.

  A Function Probe on status_line gives the MCS, SNR, rate and losses.

  This block has not been tried on a real device.

  Example: two Network blocks, on vlc0 and vlc1, each of which lights the other through a MIMO VLC Channel.

  C++ output: not supported.

file_format: 1

#!/bin/sh
# SPDX-License-Identifier: GPL-3.0-or-later
# Makes the files of this folder: the word "light", sent at 24,000 slots a second, and resampled by
# sox, ffmpeg and Octave.
set -e
cd "$(dirname "$0")"
send() { printf light >word && pmstsk send word --to wav:sent.wav "$@" >/dev/null 2>&1; }
send --codebook multi:4 --levels 2
sox -V1 -R sent.wav -b 8 -r 44100 sox.wav gain -3
send --codebook perm:3 --levels 4
ffmpeg -v error -y -i sent.wav -af volume=0.7 -ar 57000 -fflags +bitexact ffmpeg.flac
send --codebook smp:3
octave --no-gui --norc --quiet --eval "
    x = audioread('sent.wav'); fs = 71000;
    x = int8(90 * real(interpft(x, round(rows(x) * fs / 96000))));
    save -v7 octave.mat x fs"
rm word sent.wav

#!/bin/sh
# SPDX-License-Identifier: GPL-3.0-or-later
# Makes the files of this folder, with sox, ffmpeg and Octave. In each, sample n of channel c, both
# from 0, is ((37 n + 11 c) mod 101 - 50) / 128, for 100 samples of 4 channels at 250,000 a second.
set -e
cd "$(dirname "$0")"
octave --no-gui --norc --quiet --eval "
    save_header_format_string('# Created by Octave');
    [n, c] = ndgrid(0:99, 0:3); x = (mod(37 * n + 11 * c, 101) - 50) / 128;
    t = n(:, 1) * 4e-6; fs = 250e3; Tinterval = 4e-6; rows = single(x'); note = repmat('a', 1, 80);
    A = single(x(:, 1)); B = single(x(:, 2)); C = single(x(:, 3)); D = single(x(:, 4));
    counts = int16(x * 128); scope.model = 'none';
    save -v4 octave-v4.mat D C B A Tinterval
    save -v6 octave-v6.mat rows fs note
    save -v7 octave-v7.mat x t scope
    save -hdf5 octave-hdf5.mat x t note
    save -text octave-text.mat rows t note scope
    save -text octave-counts.mat counts fs
    dlmwrite('octave.csv', [t x]);
    file = fopen('samples.raw', 'w'); fwrite(file, x' * 32768, 'int16'); fclose(file);"
raw="-t s16 -r 250000 -c 4"
for file in sox.flac sox.aiff sox.au sox.w64; do sox $raw samples.raw $file; done
sox $raw samples.raw -b 24 sox.wav
cat samples.raw | sox -V1 $raw - -t wav - | cat >sox-piped.wav
ffmpeg -v error -i sox.wav -f wav - | cat >ffmpeg-piped.wav
ffmpeg -v error -i sox.wav -rf64 always -f wav - | cat >ffmpeg-piped-rf64.wav
ffmpeg -v error -i sox.wav -f flac - | cat >ffmpeg-piped.flac
ffmpeg -v error -y -i sox.wav ffmpeg.caf
rm samples.raw

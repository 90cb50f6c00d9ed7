#!/bin/sh
# Speak `text` again with flite, in the voice that starts each id, and add noise. Needs flite and sox.
set -eu
cd "$(dirname "$0")"
while read -r id words; do
    flite -voice "${id%-*}" -t "$words" -o clean.wav
    sox -R clean.wav noise.wav synth pinknoise vol 0.12
    sox -R -m "|sox clean.wav -p norm -3" noise.wav -C 0 --comment "Synthetic speech made with flite" "$id.ogg"
    rm clean.wav noise.wav
done < text

#!/bin/sh
# Speak audio/text again with flite, in the voice that starts each id. Needs flite and sox.
set -eu
cd "$(dirname "$0")/audio"
while read -r id words; do
    flite -voice "${id%-*}" -t "$words" -o "$id.wav"
    sox "$id.wav" --comment "Synthetic speech made with flite" "$id.flac"
    rm "$id.wav"
done < text

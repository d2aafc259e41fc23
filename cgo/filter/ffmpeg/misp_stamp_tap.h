/*
 * What the ffmpeg program calls in the Go archive, so that misp_stamp knows which packet each picture was decoded from.
 * scripts/ffmpeg-patch.sh puts this file in fftools/. It is under mispstamp's MIT licence.
 */
#ifndef MISP_STAMP_TAP_H
#define MISP_STAMP_TAP_H

#include <stdint.h>

#include "libavcodec/codec_par.h"
#include "libavcodec/packet.h"

/*
 * Names a packet of an input, or is zero. It is the first member of what ffmpeg keeps in opaque_ref, which goes with a
 * picture from the demuxer, through the decoder, the filters and the encoder, to the bitstream filters.
 */
typedef uint64_t MispOrigin;

/* Takes the bitstream filters of an output stream as the user wrote them, before any input is read. */
void misp_stamp_expect(const char *filters);
/* Takes a graph of filters as the user wrote it. */
void misp_stamp_graph(const char *graph);
/* Takes a packet on its way to a decoder or an output, and sets its origin if some misp_stamp may want it. */
void misp_stamp_tap(int file, const char *url, int stream, const AVCodecParameters *par, AVPacket *pkt);

#endif

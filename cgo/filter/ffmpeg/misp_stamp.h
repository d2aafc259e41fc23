/*
 * What the misp_stamp bitstream filter calls in the Go archive.
 * Each function that returns int gives 0 or an AVERROR, and has logged the cause to ctx.
 */
#ifndef MISP_STAMP_H
#define MISP_STAMP_H

#include <stdint.h>

#include "libavcodec/bsf.h"

/* Reads the options from ctx->priv_data, and sets *handle. */
int misp_stamp_open(AVBSFContext *ctx, uintptr_t *handle);
/* Moves the contents of pkt in, or ends the stream if it is NULL. */
int misp_stamp_send(uintptr_t handle, AVPacket *pkt);
/* Moves the next finished packet into pkt, or returns AVERROR(EAGAIN) or AVERROR_EOF. */
int misp_stamp_receive(uintptr_t handle, AVPacket *pkt);
/* Drops the packets that are held, after a seek. */
void misp_stamp_flush(uintptr_t handle);
void misp_stamp_close(uintptr_t handle);

#endif

#include <string.h>

#include "shim.h"

AVBufferRef *shim_packet_renew(AVPacket *pkt, int size)
{
    AVBufferRef *old, *fresh;

    if (av_packet_make_refcounted(pkt) < 0)
        return NULL;
    fresh = av_buffer_alloc((size_t)size + AV_INPUT_BUFFER_PADDING_SIZE);
    if (!fresh)
        return NULL;
    memset(fresh->data + size, 0, AV_INPUT_BUFFER_PADDING_SIZE);

    old       = pkt->buf;
    pkt->buf  = fresh;
    pkt->data = fresh->data;
    pkt->size = size;
    return old;
}

void shim_buffer_release(AVBufferRef *buffer)
{
    av_buffer_unref(&buffer);
}

#include "shim.h"

#include "_cgo_export.h"

enum { READ_BUFFER_SIZE = 256 << 10 };

static int read_from_go(void *opaque, uint8_t *buffer, int size)
{
    return shimRead((uintptr_t)opaque, buffer, size);
}

AVIOContext *shim_reader_new(uintptr_t handle)
{
    uint8_t *buffer = av_malloc(READ_BUFFER_SIZE);
    AVIOContext *pb = NULL;

    if (buffer)
        pb = avio_alloc_context(buffer, READ_BUFFER_SIZE, 0, (void *)handle, read_from_go, NULL, NULL);
    if (!pb)
        av_free(buffer);
    return pb;
}

void shim_reader_free(AVIOContext *pb)
{
    av_freep(&pb->buffer);
    avio_context_free(&pb);
}

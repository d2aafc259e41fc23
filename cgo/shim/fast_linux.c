//go:build fastffmpeg

/*
 * Where FFmpeg is static, the linker puts these in place of two of its functions that take much of a remux's time.
 * With a shared FFmpeg they go unused.
 */
#include <string.h>

#include <libavutil/crc.h>

#include "_cgo_export.h"

/* Below this size, the call into Go costs more than it saves. */
enum { LEAST_FOR_GO = 4096 };

uint32_t __real_av_crc(const AVCRC *table, uint32_t crc, const uint8_t *data, size_t size);

uint32_t __wrap_av_crc(const AVCRC *table, uint32_t crc, const uint8_t *data, size_t size)
{
    if (size >= LEAST_FOR_GO && table == av_crc_get_table(AV_CRC_32_IEEE_LE))
        return shimCRC32(crc, (uint8_t *)data, size);
    return __real_av_crc(table, crc, data, size);
}

typedef uint8_t Bytes __attribute__((vector_size(16)));

/*
 * The H.264 parser asks for the first zero byte that may begin a start code, or size. FFmpeg's own answer is the first
 * zero of any kind, of which slice data has one in 256. This passes over those that no second zero follows.
 */
int __wrap_ff_startcode_find_candidate_c(const uint8_t *data, int size)
{
    int at = 0;

    for (; size - at > (int)sizeof(Bytes); at += sizeof(Bytes)) {
        Bytes first, second, both_zero;
        uint64_t halves[2];

        memcpy(&first, data + at, sizeof(first));
        memcpy(&second, data + at + 1, sizeof(second));
        both_zero = (Bytes)((first | second) == 0);
        memcpy(halves, &both_zero, sizeof(halves));
        if (halves[0] | halves[1])
            break;
    }
    while (at < size && (data[at] || (at + 1 < size && data[at + 1])))
        at++;
    return at;
}

#include "export/report/png.h"

#include "base/memory.h"

#include <nettle/base64.h>
#include <string.h>
#include <zlib.h>

enum { CHUNK_HEAD = 8, FRAME_BYTES = 64, FILTER_UP = 2, COLOUR_RGB = 2 };

static void put_number(uint8_t *at, size_t value)
{
    for (unsigned i = 0; i < 4; i++)
        at[i] = (uint8_t)(value >> (24 - 8 * i));
}

/* Frames the `size` bytes that lie CHUNK_HEAD past `chunk`, and returns the chunk's end. */
static uint8_t *close_chunk(uint8_t *chunk, const char type[4], size_t size)
{
    put_number(chunk, size);
    memcpy(chunk + 4, type, 4);
    put_number(chunk + CHUNK_HEAD + size, crc32(0, chunk + 4, (uInt)size + 4));
    return chunk + CHUNK_HEAD + size + 4;
}

/* Returns the file's size, or 0 on failure. */
static size_t encode(size_t width, size_t height, const uint8_t *pixels, uint8_t *rows, uint8_t *file,
                     uLongf room)
{
    static const uint8_t signature[] = {0x89, 'P', 'N', 'G', '\r', '\n', 0x1A, '\n'};
    const size_t stride = 3 * width;
    for (size_t y = 0; y < height; y++) {
        uint8_t *row = rows + y * (stride + 1);
        row[0] = FILTER_UP;
        for (size_t i = 0; i < stride; i++)
            row[i + 1] = (uint8_t)(pixels[y * stride + i] - (y ? pixels[(y - 1) * stride + i] : 0));
    }
    memcpy(file, signature, sizeof signature);
    uint8_t *chunk = file + sizeof signature;
    put_number(chunk + CHUNK_HEAD, width);
    put_number(chunk + CHUNK_HEAD + 4, height);
    memcpy(chunk + CHUNK_HEAD + 8, (uint8_t[]){8, COLOUR_RGB, 0, 0, 0}, 5);
    chunk = close_chunk(chunk, "IHDR", 13);
    if (compress2(chunk + CHUNK_HEAD, &room, rows, height * (stride + 1), 4) != Z_OK)
        return 0;
    return (size_t)(close_chunk(close_chunk(chunk, "IDAT", room), "IEND", 0) - file);
}

bool png_put_address(FILE *out, size_t width, size_t height, const uint8_t *pixels)
{
    arena pool = {0};
    const size_t filtered = height * (3 * width + 1), room = compressBound(filtered);
    uint8_t *rows = ARENA_NEW(&pool, uint8_t, filtered),
            *file = ARENA_NEW(&pool, uint8_t, room + FRAME_BYTES);
    char *text = ARENA_NEW(&pool, char, BASE64_ENCODE_RAW_LENGTH(room + FRAME_BYTES) + 1);
    const size_t size = pool.failed ? 0 : encode(width, height, pixels, rows, file, room);
    if (size) {
        base64_encode_raw(text, size, file);
        fprintf(out, "data:image/png;base64,%s", text);
    }
    arena_release(&pool);
    return size > 0;
}

/* A stand-in for mpdev.dll: an MP36 that counts its samples in real time (see counting.py).
 * It is strict about the order of calls. Tests set the fake_ variables to make it misbehave. */
#include <stdint.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { OK = 1, INVALID = 4, NOT_CONNECTED = 5, READY = 6, BUSY = 9, NO_CHANNEL = 10,
       COMMUNICATION = 11, OVERFLOW = 14, BAD_PRESET = 18, BAD_FILE = 19 };
/* What happens once fake_fault_at values are out. */
enum { NONE, OVERFLOWS, UNPLUGGED, STALLS, HANGS, SKIPS, SLIPS };

_Atomic int fake_fault, fake_fault_at, fake_longest_read, fake_high = 5;
_Atomic int fake_start_code = OK, fake_connected, fake_acquiring, fake_blocked;
char fake_presets[4][32];

static int analog[4], digital[8], n_analog, n_digital, has_presets, has_daemon, daemon_code;
static double interval_ms, start_ms;
static int64_t position; /* In values. */

static double now_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

static int state(void) { return !fake_connected ? NOT_CONNECTED : fake_acquiring ? BUSY : OK; }

static int list(const int32_t *mask, int size, int *indices) {
    int n = 0;
    for (int i = 0; i < size; i++)
        if (mask[i]) indices[n++] = i;
    return n;
}

static double value_at(int64_t at) {
    int64_t count = at / (n_analog + n_digital);
    int column = at % (n_analog + n_digital);
    if (column < n_analog) return count + analog[column] / 100.0;
    return (count / 5 * 37 % 256 >> digital[column - n_analog] & 1) * fake_high;
}

int connectMPDev(int type, int method, const char *serial) {
    if (fake_connected) return BUSY;
    if (type != 103 || method != 10 || !serial) return INVALID;
    if (fake_fault == UNPLUGGED && fake_fault_at == 0) return NOT_CONNECTED;
    n_analog = n_digital = has_presets = has_daemon = 0;
    fake_connected = 1;
    return OK;
}

int setSampleRate(double ms) {
    if (state() != OK) return state();
    if (ms != 2 && ms != 1 && ms != 0.5 && ms != 0.1) return INVALID;
    interval_ms = ms;
    return OK;
}

int setAcqChannels(const int32_t *mask) {
    if (state() == OK) n_analog = list(mask, 4, analog);
    return state();
}

int setDigitalAcqChannels(const int32_t *mask) {
    if (state() == OK) n_digital = list(mask, 8, digital);
    return state();
}

int loadXMLPresetFile(const char *path) {
    has_presets = access(path, R_OK) == 0;
    return has_presets ? OK : BAD_FILE;
}

int configChannelByPresetID(uint32_t channel, const char *uid) {
    if (channel >= 4) return INVALID;
    if (!has_presets) return BAD_PRESET;
    strncpy(fake_presets[channel], uid, sizeof fake_presets[channel] - 1);
    return state();
}

int startMPAcqDaemon(void) {
    has_daemon = state() == OK;
    daemon_code = OK;
    return state();
}

int startAcquisition(void) {
    if (state() != OK) return state();
    if (!n_analog) return NO_CHANNEL;
    if (fake_start_code != OK) return fake_start_code;
    position = 0;
    start_ms = now_ms();
    fake_acquiring = 1;
    return OK;
}

int receiveMPData(double *values, uint32_t wanted, uint32_t *received) {
    *received = 0;
    if (!has_daemon || !fake_acquiring) return READY;
    int fault = fake_fault, width = n_analog + n_digital;
    if (fault != NONE && position >= fake_fault_at) {
        fake_blocked = fault == STALLS || fault == HANGS;
        while (fake_fault == HANGS || (fake_fault == STALLS && fake_acquiring)) usleep(1000);
        fake_blocked = 0;
        if (fault == OVERFLOWS || fault == SKIPS) daemon_code = OVERFLOW;
        if (fault == UNPLUGGED) daemon_code = NOT_CONNECTED;
        if (fault == OVERFLOWS || fault == UNPLUGGED) return COMMUNICATION;
        if (fault == SKIPS) position += 7 * width;
        if (fault == SLIPS) position += 1;
        fake_fault = NONE;
    } else if (fault != NONE && position + wanted > fake_fault_at) {
        wanted = fake_fault_at - position;
    }
    if (fake_longest_read) {
        static uint32_t seed = 1;
        seed = seed * 1103515245 + 12345;
        uint32_t limit = (seed >> 16) % (fake_longest_read + 1);
        if (limit < wanted) wanted = limit;
    }
    while (fake_acquiring && (now_ms() - start_ms) / interval_ms * width < position + wanted)
        usleep(1000);
    if (!fake_acquiring) return READY;
    while (*received < wanted) values[(*received)++] = value_at(position++);
    return OK;
}

int getMPDaemonLastError(void) { return daemon_code; }

int stopAcquisition(void) {
    fake_acquiring = 0;
    return state();
}

int disconnectMPDev(void) {
    if (fake_acquiring) return BUSY;
    fake_connected = 0;
    return OK;
}

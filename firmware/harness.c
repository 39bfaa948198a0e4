/* Runs a sketch in simavr, feeds its serial port and reports its trigger pins. Linux only.
 *
 *   harness MCU ELF batch SECONDS   Feed standard input, then run SECONDS more. Not paced.
 *   harness MCU ELF live SECONDS    Serve a pseudo-terminal in real time until standard input
 *                                   closes. Opening it resets the board, which then spends
 *                                   SECONDS in its bootloader.
 *
 * Lines on standard output:
 *
 *   port PATH                       live
 *   change MONOTONIC_S WORD         live: the word, once the pins have settled
 *   pins CYCLE BYTE_CYCLE WORD LED  batch: every step, and when the last byte was received
 *   sent BYTE                       batch
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_extint.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum {
    CLOCK_HZ = 16000000,
    STEP_CYCLES = CLOCK_HZ / 20000, /* The furthest that a sleeping chip jumps ahead. */
    SETTLE_CYCLES = 16,
    BUSY_CYCLES = CLOCK_HZ / 5000, /* After a byte, work may follow for this long. */
    PORT_A = 0x22,
    PORT_B = 0x25,
    PORT_D = 0x2B,
};

static avr_t *avr;
static avr_uart_t *uart;
static FILE *report;
static bool is_mega;
static int terminal = -1; /* Our end of the pseudo-terminal, when live. */
static double epoch_s;    /* CLOCK_MONOTONIC at cycle 0. */

static uint8_t input[64];
static ssize_t input_next, input_end;
static avr_cycle_count_t byte_cycle, change_cycle;
static int word, led, reported_word;

static void die(const char *what) {
    fprintf(stderr, "cannot %s\n", what);
    exit(1);
}

static double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

/* The bits of a port that are outputs and high. Its direction register lies just below it. */
static int driven(int port) { return avr->data[port] & avr->data[port - 1]; }

static void watch_pins(void) {
    int new_word = is_mega ? driven(PORT_A) : driven(PORT_D) >> 2 | (driven(PORT_B) & 3) << 6;
    int new_led = driven(PORT_B) >> (is_mega ? 7 : 5) & 1;
    if (new_word != word) change_cycle = avr->cycle;
    if (terminal < 0 && (new_word != word || new_led != led))
        fprintf(report, "pins %llu %llu %d %d\n", (unsigned long long)avr->cycle,
                (unsigned long long)byte_cycle, new_word, new_led);
    word = new_word;
    led = new_led;
    if (terminal >= 0 && word != reported_word && avr->cycle - change_cycle >= SETTLE_CYCLES) {
        fprintf(report, "change %.7f %d\n", epoch_s + (double)change_cycle / CLOCK_HZ, word);
        reported_word = word;
    }
}

static void on_received(avr_irq_t *irq, uint32_t pending, void *unused) {
    if (pending) byte_cycle = avr->cycle;
}

static void on_sent(avr_irq_t *irq, uint32_t value, void *unused) {
    uint8_t byte = value;
    if (terminal < 0)
        fprintf(report, "sent %d\n", byte);
    else if (write(terminal, &byte, 1) != 1)
        return; /* Nobody is reading, and a wire does not wait. */
}

static void skip_sleep(avr_t *chip, avr_cycle_count_t cycles) {}

static avr_cycle_count_t limit_jump(avr_t *chip, avr_cycle_count_t when, void *unused) {
    return when + STEP_CYCLES;
}

static bool wire_is_free(void) { return uart->input.read == uart->input.write; }

static void step(void) {
    /* simavr delivers each byte one character time after it is given. */
    if (input_next < input_end && wire_is_free())
        avr_raise_irq(uart->io.irq + UART_IRQ_INPUT, input[input_next++]);
    int state = avr_run(avr);
    if (state == cpu_Done || state == cpu_Crashed) die("go on: the sketch has crashed");
    watch_pins();
}

static void run_for(double seconds) {
    double end = avr->cycle + seconds * CLOCK_HZ;
    while (avr->cycle < end) step();
}

static void reset(void) {
    avr_reset(avr);
    uart->flags = 0; /* No echo to the console, and no real sleep while the sketch polls. */
    /* Unlike the chip, simavr starts with the transmitter on, and loses its "ready" flag for good
     * when the Arduino core turns it off. */
    avr_regbit_clear(avr, uart->txen);
    /* Or simavr polls each low interrupt pin on every cycle, though the sketch uses none. */
    for (int pin = 0; pin < EXTINT_COUNT; pin++) avr_extint_set_strict_lvl_trig(avr, pin, 0);
    avr_cycle_timer_register(avr, STEP_CYCLES, limit_jump, NULL);
    input_next = input_end = 0;
}

static void load(const char *mcu, const char *path) {
    static elf_firmware_t firmware;
    if (elf_read_firmware(path, &firmware) != 0) die("read the ELF file");
    if (!(avr = avr_make_mcu_by_name(mcu))) die("simulate this chip");
    is_mega = strcmp(mcu, "atmega2560") == 0;
    avr_init(avr);
    firmware.frequency = CLOCK_HZ;
    avr_load_firmware(avr, &firmware);
    avr->sleep = skip_sleep;
    for (avr_io_t *io = avr->io_port; io; io = io->next)
        if (strcmp(io->kind, "uart") == 0 && ((avr_uart_t *)io)->name == '0')
            uart = (avr_uart_t *)io;
    if (!uart) die("find the serial port");
    avr_irq_register_notify(uart->io.irq + UART_IRQ_OUTPUT, on_sent, NULL);
    avr_irq_register_notify(uart->rxc.irq + AVR_INT_IRQ_PENDING, on_received, NULL);
    reset();
}

static void run_batch(double tail_s) {
    run_for(0.002); /* Boot. */
    while ((input_end = read(STDIN_FILENO, input, sizeof input)) > 0)
        for (input_next = 0; input_next < input_end;) step();
    run_for(tail_s);
}

static void open_terminal(void) {
    terminal = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    if (terminal < 0 || grantpt(terminal) || unlockpt(terminal)) die("make a pseudo-terminal");
    /* Held open for good, or our end would report a hang-up whenever no host is connected. */
    int far_end = open(ptsname(terminal), O_RDWR | O_NOCTTY);
    struct termios mode;
    if (far_end < 0 || tcgetattr(far_end, &mode)) die("open the pseudo-terminal");
    cfmakeraw(&mode);
    int on = 1;
    if (tcsetattr(far_end, TCSANOW, &mode) || ioctl(terminal, TIOCPKT, &on))
        die("configure the pseudo-terminal");
    fprintf(report, "port %s\n", ptsname(terminal));
}

static void run_live(double boot_s) {
    open_terminal();
    epoch_s = now_s();
    double start_s = 0; /* While in the bootloader: when the sketch will start. */
    for (;;) {
        fflush(report);
        bool feeding = input_next < input_end;
        bool busy = feeding || !wire_is_free() || avr->cycle - byte_cycle < BUSY_CYCLES;
        struct timespec wait = {0, busy && !start_s ? 400000 : 10000000};
        struct pollfd ends[] = {{STDIN_FILENO, POLLIN, 0}, {terminal, feeding ? 0 : POLLIN, 0}};
        ppoll(ends, 2, &wait, NULL);
        if (ends[0].revents) return;

        uint8_t packet[1 + sizeof input];
        ssize_t size = ends[1].revents ? read(terminal, packet, sizeof packet) : 0;
        double woke_s = now_s(); /* After the read, so that no stamp precedes its write. */
        if (start_s) {
            epoch_s = woke_s - (double)avr->cycle / CLOCK_HZ;
            if (woke_s >= start_s) start_s = 0;
        } else {
            run_for(woke_s - epoch_s - (double)avr->cycle / CLOCK_HZ);
        }

        if (size <= 0) continue;
        if (packet[0] & TIOCPKT_FLUSHREAD) {
            /* A pseudo-terminal has no DTR line, but pyserial ends its open() with this flush. */
            reset();
            if (reported_word) fprintf(report, "change %.7f 0\n", woke_s);
            word = reported_word = 0;
            start_s = woke_s + boot_s;
        } else if (packet[0] == TIOCPKT_DATA && start_s) {
            start_s = woke_s + boot_s; /* The bootloader eats the bytes and waits for more. */
        } else if (packet[0] == TIOCPKT_DATA) {
            memcpy(input, packet + 1, size - 1);
            input_next = 0;
            input_end = size - 1;
        }
    }
}

int main(int argc, char **argv) {
    if (argc != 5) die("start: expected MCU ELF batch|live SECONDS");
    /* simavr prints to standard output, which must hold our report alone. */
    report = fdopen(dup(STDOUT_FILENO), "w");
    dup2(STDERR_FILENO, STDOUT_FILENO);
    load(argv[1], argv[2]);
    (strcmp(argv[3], "live") == 0 ? run_live : run_batch)(atof(argv[4]));
    return fclose(report) != 0;
}

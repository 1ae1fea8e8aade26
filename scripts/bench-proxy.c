/*
 * The load and the target of bench-proxy.py, which builds this file. All traffic stays on 127.0.0.1.
 *
 *   target                      prints its port, then serves until its standard input ends
 *   download|upload PORT SECS   prints the bytes moved over four connections, and the seconds taken
 *   handshakes PORT SECS        the same for full handshakes, each with a round trip to the target
 *   hold PORT COUNT             opens that many connections, prints the count, waits for its standard input to end
 *
 * A connection's first byte tells the target what to do: send for ever, discard, or answer with one byte.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { CHUNK = 256 * 1024, RECORD = 16 * 1024, STREAMS = 4, HANDSHAKERS = 8, LIFETIME_SECONDS = 1800 };
enum { SEND = 's', DISCARD = 'd', ANSWER = 'a' };

static const char zeros[CHUNK];
static SSL_CTX *context;
static int port;
static double deadline;
static atomic_long done;

static void require(int ok, const char *what) {
    if (!ok) {
        fprintf(stderr, "bench-proxy: %s failed (%s)\n", what, strerror(errno));
        ERR_print_errors_fp(stderr);
        _exit(1);
    }
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static struct sockaddr_in loopback(int number) {
    return (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(number), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

static void watch(int poller, int operation, int fd, uint32_t events, char task) {
    struct epoll_event event = {.events = events, .data.u64 = (uint64_t)task << 32 | (uint32_t)fd};
    require(epoll_ctl(poller, operation, fd, &event) == 0, "epoll_ctl");
}

/* Returns whether the connection goes on. MSG_TRUNC discards without copying. */
static int serve(int poller, int fd, char task) {
    ssize_t count;
    if (task == SEND) {
        count = write(fd, zeros, CHUNK);
    } else if (task != 0) {
        count = recv(fd, NULL, CHUNK, MSG_TRUNC);
    } else if ((count = read(fd, &task, 1)) == 1) {
        watch(poller, EPOLL_CTL_MOD, fd, task == SEND ? EPOLLOUT : EPOLLIN, task);
        count = task == ANSWER ? write(fd, &task, 1) : 1;
    }
    return count > 0 || (count < 0 && errno == EAGAIN);
}

static void run_target(void) {
    struct sockaddr_in address = loopback(0);
    socklen_t size = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM, 0), poller = epoll_create1(0);
    require(bind(listener, (struct sockaddr *)&address, size) == 0 && listen(listener, 4096) == 0, "listen");
    getsockname(listener, (struct sockaddr *)&address, &size);
    watch(poller, EPOLL_CTL_ADD, listener, EPOLLIN, 0);
    watch(poller, EPOLL_CTL_ADD, STDIN_FILENO, EPOLLIN, 0);
    printf("%d\n", ntohs(address.sin_port));
    for (;;) {
        struct epoll_event events[64];
        int count = epoll_wait(poller, events, 64, -1);
        for (int i = 0; i < count; i++) {
            int fd = (int)(uint32_t)events[i].data.u64;
            if (fd == STDIN_FILENO) {
                return;
            } else if (fd == listener) {
                watch(poller, EPOLL_CTL_ADD, accept4(listener, NULL, NULL, SOCK_NONBLOCK), EPOLLIN, 0);
            } else if (!serve(poller, fd, (char)(events[i].data.u64 >> 32))) {
                close(fd);
            }
        }
    }
}

static SSL *dial(char task) {
    struct sockaddr_in address = loopback(port);
    struct timeval patience = {.tv_sec = 20};
    int fd = socket(AF_INET, SOCK_STREAM, 0), on = 1;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    require(connect(fd, (struct sockaddr *)&address, sizeof address) == 0, "connect");
    SSL *tls = SSL_new(context);
    SSL_set_fd(tls, fd);
    require(SSL_connect(tls) == 1 && SSL_write(tls, &task, 1) == 1, "handshake");
    require(task != ANSWER || SSL_read(tls, &task, 1) == 1, "round trip");
    return tls;
}

static void hang_up(SSL *tls) {
    close(SSL_get_fd(tls));
    SSL_free(tls);
}

/* Counts ciphertext and drops it unread, so that decrypting here does not set the pace. */
static void *download(void *unused) {
    SSL *tls = dial(SEND);
    char first[RECORD];
    require(SSL_read(tls, first, RECORD) > 0 && first[0] == 0, "first record");
    while (now() < deadline) {
        ssize_t count = recv(SSL_get_fd(tls), NULL, CHUNK, MSG_TRUNC);
        require(count > 0, "download");
        done += count;
    }
    hang_up(tls);
    return unused;
}

/* Encrypts many records for each system call. */
static void *upload(void *unused) {
    SSL *tls = dial(DISCARD);
    BIO *batch = BIO_new(BIO_f_buffer()), *socket = BIO_new_socket(SSL_get_fd(tls), BIO_NOCLOSE);
    BIO_set_write_buffer_size(batch, CHUNK);
    SSL_set0_wbio(tls, BIO_push(batch, socket));
    while (now() < deadline) {
        require(SSL_write(tls, zeros, CHUNK) == CHUNK, "upload");
        done += CHUNK;
    }
    /* A reset, so that no backlog runs into the next measurement. */
    struct linger at_once = {.l_onoff = 1};
    setsockopt(SSL_get_fd(tls), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    hang_up(tls);
    return unused;
}

static void *handshakes(void *unused) {
    while (now() < deadline) {
        SSL *tls = dial(ANSWER);
        char end;
        SSL_shutdown(tls);
        require(SSL_read(tls, &end, 1) <= 0, "close");
        hang_up(tls);
        done++;
    }
    return unused;
}

static void measure(void *(*work)(void *), int count, double seconds) {
    pthread_t threads[HANDSHAKERS];
    double start = now();
    deadline = start + seconds;
    for (int i = 0; i < count; i++) {
        require(pthread_create(&threads[i], NULL, work, NULL) == 0, "pthread_create");
    }
    for (int i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
    }
    printf("%ld %f\n", (long)done, now() - start);
}

int main(int argc, char **argv) {
    alarm(LIFETIME_SECONDS);
    signal(SIGPIPE, SIG_IGN);
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (argc == 2 && strcmp(argv[1], "target") == 0) {
        run_target();
        return 0;
    }
    require(argc == 4, "reading the arguments");
    port = atoi(argv[2]);
    /* One version, cipher and group are offered, so every proxy does the same work. */
    context = SSL_CTX_new(TLS_client_method());
    require(SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION)
                && SSL_CTX_set_ciphersuites(context, "TLS_AES_128_GCM_SHA256")
                && SSL_CTX_set1_groups_list(context, "X25519"),
            "configuring TLS");
    if (strcmp(argv[1], "download") == 0) {
        measure(download, STREAMS, atof(argv[3]));
    } else if (strcmp(argv[1], "upload") == 0) {
        measure(upload, STREAMS, atof(argv[3]));
    } else if (strcmp(argv[1], "handshakes") == 0) {
        measure(handshakes, HANDSHAKERS, atof(argv[3]));
    } else {
        require(strcmp(argv[1], "hold") == 0, "reading the mode");
        for (int i = 0; i < atoi(argv[3]); i++) {
            dial(ANSWER);
        }
        puts(argv[3]);
        getchar();
    }
    return 0;
}

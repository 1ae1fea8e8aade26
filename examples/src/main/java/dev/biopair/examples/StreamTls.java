package dev.biopair.examples;

import static java.util.Objects.requireNonNull;

import dev.biopair.Bio;
import dev.biopair.BioPair;
import dev.biopair.Need;
import dev.biopair.TlsFilter;
import dev.biopair.TruncationException;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.function.Consumer;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;

/**
 * TLS over blocking streams, such as a socket's, with no Netty channel. It reads exactly what the filter asks for, so
 * once both sides have sent close_notify the streams can go on in clear.
 *
 * <p>One thread at a time may call. The streams stay the caller's, to close and to give a timeout.
 */
public final class StreamTls implements AutoCloseable {
    private interface Call {
        Need make() throws IOException;
    }

    private final BioPair pair = BioPair.create(ByteBufAllocator.DEFAULT);
    private final Bio network = pair.network();
    private final TlsFilter tls;
    private final InputStream in;
    private final OutputStream out;

    /**
     * Prepares a connection. The first read or write makes the handshake.
     *
     * @param engine with its role set and, for a client, its host-name check; this object's from now on
     * @param in bytes from the peer
     * @param out bytes to the peer
     */
    public StreamTls(SSLEngine engine, InputStream in, OutputStream out) {
        this.in = in;
        this.out = out;
        tls = new TlsFilter(engine);
        tls.attach(pair.internal());
    }

    /**
     * Sends all the bytes.
     *
     * @param bytes stays the caller's
     * @throws IOException if TLS or a stream fails, or the output has ended
     */
    public void write(byte[] bytes) throws IOException {
        ByteBuf source = Unpooled.wrappedBuffer(bytes);
        do {
            if (complete(() -> tls.write(source)) == Need.CLOSED) {
                throw new SSLException("the TLS output has ended");
            }
        } while (source.isReadable());
    }

    /**
     * Waits for the next record that holds data.
     *
     * @return its plaintext, or an empty array at the peer's close_notify
     * @throws TruncationException if the stream ends without close_notify
     * @throws IOException if TLS or a stream fails
     */
    public byte[] read() throws IOException {
        ByteArrayOutputStream plaintext = new ByteArrayOutputStream();
        Consumer<ByteBuf> sink = buffer -> {
            plaintext.writeBytes(ByteBufUtil.getBytes(buffer));
            buffer.release();
        };
        Need need = Need.NOTHING;
        while (plaintext.size() == 0 && need != Need.CLOSED) {
            need = complete(() -> tls.read(sink));
        }
        return plaintext.toByteArray();
    }

    /**
     * Sends close_notify. Reading goes on.
     *
     * @throws IOException if TLS or a stream fails
     */
    public void shutdownOutput() throws IOException {
        complete(tls::shutdown);
    }

    /** Repeats a call, giving the filter what it needs, until the call has done its work. */
    private Need complete(Call call) throws IOException {
        while (true) {
            Need need = attempt(call);
            // The rule: what is pending leaves before any wait, since the peer may be waiting for it.
            send();
            if (need == Need.INPUT) {
                receive();
            } else if (need == Need.TASK) {
                requireNonNull(tls.task()).run();
            } else if (need != Need.ROOM) {
                return need;
            }
        }
    }

    private Need attempt(Call call) throws IOException {
        try {
            return call.make();
        } catch (TruncationException inputEnded) {
            throw inputEnded;
        } catch (SSLException fault) {
            try {
                sendAlert();
            } catch (IOException whileSendingAlert) {
                fault.addSuppressed(whileSendingAlert);
            }
            throw fault;
        }
    }

    private void sendAlert() throws IOException {
        Need need;
        do {
            need = tls.shutdown();
            send();
        } while (need == Need.ROOM);
    }

    private void send() throws IOException {
        if (network.pending() > 0) {
            byte[] ciphertext = new byte[network.pending()];
            network.read(ciphertext);
            out.write(ciphertext);
            out.flush();
        }
    }

    private void receive() throws IOException {
        byte[] ciphertext = new byte[network.readRequest()];
        int count = in.read(ciphertext);
        if (count < 0) {
            network.shutdownWrite();
        } else {
            network.write(ciphertext, 0, count);
        }
    }

    /** Releases the engine and the pair, and sends nothing. */
    @Override
    public void close() {
        tls.close();
        pair.close();
    }
}

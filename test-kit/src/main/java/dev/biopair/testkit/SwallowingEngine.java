package dev.biopair.testkit;

import java.nio.ByteBuffer;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLException;

/**
 * A real engine that also takes {@link #warning()} as a TLS 1.2 warning alert. No engine can be made to send one at will,
 * and a forged one would upset the record numbers.
 */
public final class SwallowingEngine extends DelegatingEngine {
    private static final ByteBuffer WARNING = ByteBuffer.wrap(warning());

    public SwallowingEngine(SSLEngine real) {
        super(real);
    }

    public static byte[] warning() {
        return new byte[] {21, 3, 3, 0, 2, 1, 100};
    }

    @Override
    public SSLEngineResult unwrap(ByteBuffer source, ByteBuffer[] targets, int offset, int length) throws SSLException {
        if (!source.equals(WARNING)) {
            return real.unwrap(source, targets, offset, length);
        }
        source.position(source.limit());
        return new SSLEngineResult(SSLEngineResult.Status.OK, real.getHandshakeStatus(), WARNING.remaining(), 0);
    }
}

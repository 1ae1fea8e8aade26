package dev.biopair.hosts;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.security.cert.Certificate;
import java.security.cert.X509Certificate;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.SSLSession;

/** The application on a host's server. It echoes each body, and leaves its answer to {@link #HOLD} unfinished. */
public final class Service {
    static final byte[] HOLD = "hold".getBytes(US_ASCII);

    final List<View> requests = new CopyOnWriteArrayList<>();

    /** Writes more of the unfinished answer. */
    final CompletableFuture<Consumer<byte[]>> held = new CompletableFuture<>();

    /** To be called when a request's head has arrived. */
    public View accept(Protocol protocol, Certificate client) {
        View request = new View();
        request.note(protocol + " from " + ((X509Certificate) client).getSubjectX500Principal());
        requests.add(request);
        return request;
    }

    public View accept(Protocol protocol, SSLSession session) {
        try {
            return accept(protocol, session.getPeerCertificates()[0]);
        } catch (SSLPeerUnverifiedException e) {
            throw new IllegalStateException("the server let a client in without a certificate", e);
        }
    }

    /** To be called when its body is whole. */
    public void answer(View request, Consumer<byte[]> write, Runnable finish) {
        byte[] body = request.body();
        write.accept(body);
        // Only the first is held, so that a client that tries again comes to an end.
        if (!Arrays.equals(body, HOLD) || !held.complete(write)) {
            finish.run();
        }
    }
}

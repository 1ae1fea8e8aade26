package dev.biopair.hosts;

import dev.biopair.testkit.Await;
import java.io.ByteArrayOutputStream;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What the application at one end is told about one request. */
public final class View {
    public static final String COMPLETE = "complete";

    /** Beyond this, bytes are dropped: some downloads have no end. */
    private static final int BYTES_KEPT = 4 << 20;

    private final ByteArrayOutputStream body = new ByteArrayOutputStream();
    private final List<String> events = new ArrayList<>();
    private volatile boolean ended;

    /** Names a failure and its causes by the types that an application could catch. Messages hold ports. */
    public static String describe(Throwable failure) {
        Class<?> type = failure.getClass();
        while (!Modifier.isPublic(type.getModifiers()) || type.getName().contains(".internal.")) {
            type = type.getSuperclass();
        }
        return type.getSimpleName() + (failure.getCause() == null ? "" : " < " + describe(failure.getCause()));
    }

    public synchronized void receive(byte[] bytes) {
        if (body.size() < BYTES_KEPT) {
            body.writeBytes(bytes);
        }
    }

    public synchronized void note(String event) {
        events.add(event);
    }

    public void end(String event) {
        note(event);
        ended = true;
    }

    /** Null means success. */
    public void endWith(@Nullable Throwable failure) {
        end(failure == null ? COMPLETE : describe(failure));
    }

    public synchronized byte[] body() {
        return body.toByteArray();
    }

    public synchronized List<String> events() {
        return List.copyOf(events);
    }

    public void awaitBody() throws InterruptedException {
        Await.until("a body begins", () -> ended || body().length > 0);
        if (ended) {
            throw new AssertionError("the request has ended: " + events());
        }
    }

    public List<String> awaitEnd() throws InterruptedException {
        Await.until("the request ends", () -> ended);
        return events();
    }
}

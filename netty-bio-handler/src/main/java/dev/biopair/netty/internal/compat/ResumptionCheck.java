package dev.biopair.netty.internal.compat;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.internal.compat.Members.Checked;
import dev.biopair.netty.internal.compat.Members.UnusableException;
import io.netty.handler.ssl.ResumableX509ExtendedTrustManager;
import io.netty.handler.ssl.SslHandler;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/**
 * Calls a context's {@link ResumableX509ExtendedTrustManager} on resumed sessions. Netty does that only from its own
 * handler, through a package-private controller, so the controller is taken from the {@code SslHandler} that was made with
 * our engine.
 */
public final class ResumptionCheck {
    /** Every instance field that {@code SslHandler} had before it began to check resumed sessions, in Netty 4.1.114. */
    private static final Set<String> FIELDS_BEFORE_THE_CHECK = Set.of(
            "ctx",
            "engine",
            "engineType",
            "delegatedTaskExecutor",
            "jdkCompatibilityMode",
            "singleBuffer",
            "startTls",
            "sslTaskRunnerForUnwrap",
            "sslTaskRunner",
            "pendingUnencryptedWrites",
            "handshakePromise",
            "sslClosePromise",
            "packetLength",
            "state",
            "handshakeTimeoutMillis",
            "closeNotifyFlushTimeoutMillis",
            "closeNotifyReadTimeoutMillis",
            "wrapDataSize");

    record Controller(Field field, Method validate) {}

    private static final Checked<Optional<Controller>> CONTROLLER = Checked.by(() -> findController(SslHandler.class));

    private final Method validate;
    private final Object controller;

    private ResumptionCheck(Method validate, Object controller) {
        this.validate = validate;
        this.controller = controller;
    }

    /** Returns null if that handler would check nothing either, or if there is no telling. */
    public static @Nullable ResumptionCheck of(SslHandler handler) {
        Controller members =
                CONTROLLER.members() == null ? null : CONTROLLER.members().orElse(null);
        if (members == null) {
            return null;
        }
        Object controller = Members.get(members.field(), handler);
        return controller == null ? null : new ResumptionCheck(members.validate(), controller);
    }

    /** Refuses to go on where a check could be lost without a word. */
    public static void requireAvailable() {
        if (CONTROLLER.problem() != null) {
            throw new IllegalStateException("cannot tell whether this SslContext has a "
                    + "ResumableX509ExtendedTrustManager, which must be called on resumed sessions. That "
                    + CONTROLLER.problem()
                    + ". Or, if it has none or a sessionCheck does its work, set callResumableTrustManager(false)");
        }
    }

    /** A refusal is thrown as {@code SslHandler} throws it. */
    public void check(SSLEngine engine) throws SSLHandshakeException, IllegalAccessException {
        try {
            validate.invoke(controller, engine);
        } catch (InvocationTargetException e) {
            Throwable refusal = requireNonNull(e.getCause());
            SSLHandshakeException failure = new SSLHandshakeException(refusal.getMessage());
            failure.initCause(refusal);
            throw failure;
        }
    }

    /** It is empty only for a Netty that provably has no such check. A member that is missing may merely have moved. */
    static Optional<Controller> findController(Class<?> handler) throws UnusableException {
        boolean hasOnlyOldFields = Stream.of(handler.getDeclaredFields())
                .filter(field -> !Modifier.isStatic(field.getModifiers()) && !field.isSynthetic())
                .allMatch(field -> FIELDS_BEFORE_THE_CHECK.contains(field.getName()));
        if (hasOnlyOldFields && NettyVersion.mayBeOlderThan("4.1.114") && !hasResumableTrustManagers()) {
            return Optional.empty();
        }
        Field field = Members.field(handler, "resumptionController", Object.class);
        return Optional.of(new Controller(
                field, Members.method(field.getType(), "validateResumeIfNeeded", boolean.class, SSLEngine.class)));
    }

    private static boolean hasResumableTrustManagers() {
        try {
            Class.forName(
                    SslHandler.class.getPackageName() + ".ResumableX509ExtendedTrustManager",
                    false,
                    SslHandler.class.getClassLoader());
            return true;
        } catch (ClassNotFoundException absent) {
            return false;
        }
    }
}

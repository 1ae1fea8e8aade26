package dev.biopair.netty.internal.compat;

import io.netty.handler.ssl.SslHandler;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Optional;
import javax.net.ssl.SSLHandshakeException;

/**
 * Starts tcnative's asynchronous tasks, such as signing with a remote key. Run as a plain {@code Runnable}, such a task
 * returns before its work is done. It reports completion only through a package-private interface of Netty's.
 */
public final class AsyncTasks {
    private static final ClassValue<Optional<Members.Checked<Method>>> RUN_WITH_CALLBACK = new ClassValue<>() {
        @Override
        protected Optional<Members.Checked<Method>> computeValue(Class<?> taskType) {
            return Arrays.stream(taskType.getInterfaces())
                    .filter(type -> type.getName().equals(SslHandler.class.getPackageName() + ".AsyncRunnable"))
                    .findFirst()
                    .map(type -> Members.Checked.by(() -> Members.method(type, "run", void.class, Runnable.class)));
        }
    };

    private AsyncTasks() {}

    /** Returns false, having done nothing, for an ordinary task. */
    public static boolean tryStart(Runnable task, Runnable onDone) throws Throwable {
        Members.Checked<Method> run = RUN_WITH_CALLBACK.get(task.getClass()).orElse(null);
        if (run == null) {
            return false;
        }
        if (run.members() == null) {
            throw new SSLHandshakeException("asynchronous private-key signing " + run.problem());
        }
        Members.invoke(task, run.members(), new Object[] {onDone});
        return true;
    }
}

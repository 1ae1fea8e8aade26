package dev.biopair.netty.internal.compat;

import static java.util.Objects.requireNonNull;

import io.netty.handler.ssl.SslHandler;
import java.lang.System.Logger.Level;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Proxy;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Finds Netty's private members. One that is not exactly as expected is never used. */
final class Members {
    /** Says which member is missing, differs or is closed to us. The message reads on from the name of a feature. */
    static final class UnusableException extends Exception {
        private static final long serialVersionUID = 1L;

        UnusableException(String message) {
            super(message);
        }
    }

    interface Lookup<T> {
        T find() throws UnusableException;
    }

    /** The members that one feature needs, or the reason that they cannot be used. */
    record Checked<T>(@Nullable T members, @Nullable String problem) {
        static <T> Checked<T> by(Lookup<T> lookup) {
            try {
                return new Checked<>(lookup.find(), null);
            } catch (UnusableException | LinkageError | SecurityException e) {
                return new Checked<>(null, String.valueOf(e.getMessage()));
            }
        }
    }

    private Members() {}

    /** Throws unless all these classes are open to us, and then names every flag that is missing. */
    static void requireOpen(Class<?>... owners) throws UnusableException {
        Module ours = Members.class.getModule();
        String flags = Stream.of(owners)
                .filter(owner -> !owner.getModule().isOpen(owner.getPackageName(), ours))
                .map(owner -> "--add-opens " + owner.getModule().getName() + "/" + owner.getPackageName() + "="
                        + Objects.requireNonNullElse(ours.getName(), "ALL-UNNAMED"))
                .collect(Collectors.joining(" "));
        if (!flags.isEmpty()) {
            throw new UnusableException("needs " + flags + " on the module path");
        }
    }

    /** An instance field whose type is the given one, or a subtype of it. */
    static Field field(Class<?> owner, String name, Class<?> type) throws UnusableException {
        Field field = declaredField(owner, name);
        if (Modifier.isStatic(field.getModifiers()) || !type.isAssignableFrom(field.getType())) {
            throw unexpected(owner, name);
        }
        return field;
    }

    static void requireConstant(Class<?> owner, String name, int value) throws UnusableException {
        Field field = declaredField(owner, name);
        if (!Modifier.isStatic(field.getModifiers())
                || !Modifier.isFinal(field.getModifiers())
                || !(get(field, owner) instanceof Number actual && actual.longValue() == value)) {
            throw unexpected(owner, name);
        }
    }

    /** An instance method with exactly this signature. */
    static Method method(Class<?> owner, String name, Class<?> result, Class<?>... parameters)
            throws UnusableException {
        requireOpen(owner);
        return Stream.of(owner.getDeclaredMethods())
                .filter(method -> method.getName().equals(name)
                        && method.getReturnType() == result
                        && Arrays.equals(method.getParameterTypes(), parameters)
                        && !Modifier.isStatic(method.getModifiers())
                        && method.trySetAccessible())
                .findFirst()
                .orElseThrow(() -> unexpected(owner, name));
    }

    /** By name, since the class may be absent. */
    static Optional<Class<?>> superclassNamed(Class<?> type, String simpleName) {
        return Stream.<Class<?>>iterate(type, Objects::nonNull, Class::getSuperclass)
                .filter(candidate -> candidate.getSimpleName().equals(simpleName))
                .findFirst();
    }

    static boolean hasField(Class<?> owner, String name) {
        return Stream.of(owner.getDeclaredFields())
                .anyMatch(field -> field.getName().equals(name));
    }

    /** The one value of a type that a lambda or an inner class of {@code SslHandler} has captured, or null. */
    static <T> @Nullable T capturedBySslHandler(Object closure, Class<T> type) {
        if (!closure.getClass().getName().startsWith(SslHandler.class.getName() + "$")) {
            return null;
        }
        List<Field> fields = Stream.of(closure.getClass().getDeclaredFields())
                .filter(field -> type.isAssignableFrom(field.getType()) && field.trySetAccessible())
                .toList();
        return fields.size() == 1 ? type.cast(get(fields.get(0), closure)) : null;
    }

    static @Nullable Object get(Field field, Object owner) {
        try {
            return field.get(owner);
        } catch (IllegalAccessException e) {
            throw new IllegalStateException("the field was made accessible", e);
        }
    }

    static void set(Field field, Object owner, @Nullable Object value) {
        try {
            field.set(owner, value);
        } catch (IllegalAccessException e) {
            throw new IllegalStateException("the field was made accessible", e);
        }
    }

    static void warn(String feature, @Nullable String problem) {
        System.getLogger("dev.biopair.netty.BioPairHandler").log(Level.WARNING, "{0} {1}", feature, problem);
    }

    static UnusableException unexpected(Class<?> owner, String name) {
        return new UnusableException(
                "is off, since this Netty's " + owner.getSimpleName() + "." + name + " is not as expected");
    }

    private static Field declaredField(Class<?> owner, String name) throws UnusableException {
        requireOpen(owner);
        return Stream.of(owner.getDeclaredFields())
                .filter(field -> field.getName().equals(name) && field.trySetAccessible())
                .findFirst()
                .orElseThrow(() -> unexpected(owner, name));
    }

    static <T> T proxy(Class<T> type, InvocationHandler handler) {
        return type.cast(Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, handler));
    }

    static @Nullable Object invoke(Object target, Method method, Object[] arguments) throws Throwable {
        try {
            return method.invoke(target, arguments);
        } catch (InvocationTargetException e) {
            throw requireNonNull(e.getCause());
        }
    }
}

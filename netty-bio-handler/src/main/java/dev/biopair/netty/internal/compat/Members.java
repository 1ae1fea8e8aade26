package dev.biopair.netty.internal.compat;

import java.lang.reflect.Field;
import org.jspecify.annotations.Nullable;

/** Netty's private fields. */
final class Members {
    private Members() {}

    /** Null if this Netty has no such field, or its module is closed to us. */
    static @Nullable Field field(Class<?> owner, String name) {
        try {
            Field field = owner.getDeclaredField(name);
            return field.trySetAccessible() ? field : null;
        } catch (NoSuchFieldException absent) {
            return null;
        }
    }

    static @Nullable Object get(@Nullable Field field, Object owner) {
        try {
            return field == null ? null : field.get(owner);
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
}

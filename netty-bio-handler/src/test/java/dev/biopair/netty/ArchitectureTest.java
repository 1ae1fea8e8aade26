package dev.biopair.netty;

import static com.tngtech.archunit.base.DescribedPredicate.alwaysTrue;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.equivalentTo;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.core.domain.properties.HasName.Predicates.nameMatching;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import com.tngtech.archunit.library.Architectures.LayeredArchitecture;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** Imports point as docs/architecture.md draws them. */
class ArchitectureTest {
    private static final String ROOT = "dev.biopair.netty";
    private static final JavaClasses CLASSES = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .importPackages(ROOT);

    @Test
    void eachPackageUsesOnlyThoseBeneathIt() {
        Map<String, List<String>> mayUse = new HashMap<>(Map.of(
                ".codec", List.of(".codec.internal..", ""),
                ".codec.internal..", List.of(""),
                "", List.of(".internal.pump", ".internal.ending", ".internal.config", ".internal.compat"),
                ".internal.pump",
                        List.of(
                                ".internal.ending",
                                ".internal.inbound",
                                ".internal.outbound",
                                ".internal.config",
                                ".internal.compat"),
                ".internal.ending",
                        List.of(
                                ".internal.inbound",
                                ".internal.outbound",
                                ".internal.config",
                                ".internal.compat",
                                ".internal.log"),
                ".internal.config", List.of(".internal.compat"),
                ".internal.inbound", List.of(),
                ".internal.outbound", List.of(".internal.compat"),
                ".internal.log", List.of(),
                ".internal.compat", List.of()));
        mayUse.put(".relay", List.of(".codec", ""));
        // FlushMode is a plain value, which any package may name.
        LayeredArchitecture layers = layeredArchitecture()
                .consideringOnlyDependenciesInLayers()
                .ignoreDependency(alwaysTrue(), equivalentTo(FlushMode.class));
        mayUse.keySet().forEach(name -> layers.layer(ROOT + name).definedBy(ROOT + name));
        mayUse.forEach((name, beneath) -> {
            if (beneath.isEmpty()) {
                layers.whereLayer(ROOT + name).mayNotAccessAnyLayer();
            } else {
                layers.whereLayer(ROOT + name)
                        .mayOnlyAccessLayers(beneath.stream().map(ROOT::concat).toArray(String[]::new));
            }
        });
        layers.ensureAllClassesAreContainedInArchitecture().check(CLASSES);
        slices().matching("dev.biopair.(**)")
                .should()
                .beFreeOfCycles()
                .ignoreDependency(alwaysTrue(), equivalentTo(FlushMode.class))
                .check(CLASSES);
    }

    @Test
    void theLifecycleDoesNoInputOrOutput() {
        String model = ".*\\.ending\\.(Lifecycle|Event|Fact|Action|Timer)(\\$.*|;)?";
        classes()
                .that()
                .haveNameMatching(model)
                .should()
                .onlyDependOnClassesThat(
                        resideInAnyPackage("java.lang", "java.util", "java.util.function", "org.jspecify..")
                                .or(nameMatching(model)))
                .check(CLASSES);
    }

    @Test
    void onlyTheCompatPackageReachesIntoNetty() {
        noClasses()
                .that()
                .resideOutsideOfPackages("..compat", "..codec..")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("java.lang.reflect")
                .check(CLASSES);
        noClasses()
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("io.netty..internal..")
                .check(CLASSES);
        noClasses()
                .that()
                .resideOutsideOfPackage("..compat")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("dev.biopair.internal..")
                .check(CLASSES);
    }
}

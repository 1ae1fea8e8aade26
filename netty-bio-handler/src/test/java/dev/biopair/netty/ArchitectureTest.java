package dev.biopair.netty;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.junit.jupiter.api.Test;

/** Imports point as docs/architecture.md draws them. */
class ArchitectureTest {
    private static final String ROOT = "dev.biopair.netty";
    private static final JavaClasses CLASSES = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .importPackages(ROOT);

    @Test
    void eachPackageUsesOnlyThoseBeneathIt() {
        layeredArchitecture()
                .consideringOnlyDependenciesInLayers()
                .layer("relay")
                .definedBy(ROOT + ".relay")
                .layer("codecs")
                .definedBy(ROOT + ".codec")
                .layer("codec parts")
                .definedBy(ROOT + ".codec.internal..")
                .layer("handler")
                .definedBy(ROOT)
                .layer("pump")
                .definedBy(ROOT + ".internal.pump")
                .layer("lifecycle")
                .definedBy(ROOT + ".internal.lifecycle")
                .layer("inbound")
                .definedBy(ROOT + ".internal.inbound")
                .layer("outbound")
                .definedBy(ROOT + ".internal.outbound")
                .layer("stock")
                .definedBy(ROOT + ".internal.stock")
                .whereLayer("relay")
                .mayOnlyAccessLayers("codecs", "handler")
                .whereLayer("codecs")
                .mayOnlyAccessLayers("codec parts", "handler")
                .whereLayer("codec parts")
                .mayOnlyAccessLayers("handler")
                .whereLayer("handler")
                .mayOnlyAccessLayers("pump", "lifecycle", "stock")
                .whereLayer("pump")
                .mayOnlyAccessLayers("lifecycle", "inbound", "outbound", "stock")
                .whereLayer("lifecycle")
                .mayNotAccessAnyLayer()
                .whereLayer("inbound")
                .mayNotAccessAnyLayer()
                .whereLayer("outbound")
                .mayNotAccessAnyLayer()
                .whereLayer("stock")
                .mayNotAccessAnyLayer()
                .ensureAllClassesAreContainedInArchitecture()
                .check(CLASSES);
        slices().matching("dev.biopair.(**)").should().beFreeOfCycles().check(CLASSES);
    }

    @Test
    void theLifecycleDoesNoInputOrOutput() {
        classes()
                .that()
                .resideInAPackage("..lifecycle")
                .should()
                .onlyDependOnClassesThat()
                .resideInAnyPackage("..lifecycle", "java.lang", "java.util", "java.util.function", "org.jspecify..")
                .check(CLASSES);
    }

    @Test
    void onlyTheStockPackageReachesIntoNetty() {
        noClasses()
                .that()
                .resideOutsideOfPackages("..stock", "..codec..")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("java.lang.reflect")
                .check(CLASSES);
        noClasses()
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("io.netty..internal..", "dev.biopair.internal..")
                .check(CLASSES);
    }
}

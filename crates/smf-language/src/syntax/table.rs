//! The subcommands: their syntax and help. Parsing, `help` and completion all read this table.

use sundog_shell::{Flag, Subcommand, Table};

/// What a subcommand does. Synonyms share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verb {
    Add,
    AddGroup,
    AddValue,
    Apply,
    Archive,
    Decode,
    Delete,
    DeleteCustomizations,
    DeleteGroup,
    DeleteNotification,
    DeleteProperty,
    DeleteValues,
    Describe,
    Diff,
    EditProperties,
    Encode,
    Exit,
    Export,
    Extract,
    Help,
    History,
    Import,
    Inventory,
    List,
    ListCustomizations,
    ListGroups,
    ListNotifications,
    ListProperties,
    ListSnapshots,
    Refresh,
    Repository,
    Restore,
    RestoreRepository,
    Revert,
    Select,
    SelectSnapshot,
    Set,
    SetNotification,
    SetProperty,
    SetVariable,
    Unselect,
    UnsetVariable,
    Validate,
}

/// What a subcommand does, and what may follow its options.
#[derive(Debug)]
pub struct Syntax {
    pub(crate) verb: Verb,
    /// The fewest and the most operands. `-G` stands in for the first.
    pub(crate) operands: (usize, usize),
    /// Whether it prints, and so may end in `> FILE`.
    pub(crate) prints: bool,
}

impl Syntax {
    /// Whether its operands are files, and nothing else.
    pub fn takes_files(&self) -> bool {
        use Verb::{Apply, Import, Inventory, Repository, Restore};
        matches!(self.verb, Import | Apply | Restore | Inventory | Repository)
    }
}

const MANY: usize = usize::MAX;

const fn acts(verb: Verb, fewest: usize, most: usize) -> Syntax {
    Syntax {
        verb,
        operands: (fewest, most),
        prints: false,
    }
}

const fn prints(verb: Verb, fewest: usize, most: usize) -> Syntax {
    Syntax {
        prints: true,
        ..acts(verb, fewest, most)
    }
}

const GROUP: Flag = Flag::valued(
    "-G",
    "GROUP",
    "A group's unencoded name; repeat it for a nested group",
);
const PROPERTY: Flag = Flag::valued("-P", "NAME", "A property's unencoded name");
const TYPE: Flag = Flag::valued("-T", "TYPE", "The property's type");
const PROTECTED: Flag = Flag::switch(
    "-a",
    "Include the values that a read_authorization protects",
);
const GLOBAL: Flag = Flag::switch("-g", "The system-wide settings, whatever is selected");
const JSON: Flag = Flag::switch("--json", "Print JSON");
const NO_NEWLINE: Flag = Flag::switch("-n", "Print no newline");
const METHOD: &[Flag] = &[
    Flag::switch("-i", "The instance's method_context, or with -m its method"),
    Flag::switch("-s", "The service's method_context, or with -m its method"),
    Flag::valued("-m", "METHOD", "This method, in place of start"),
];

/// One row: the name, the syntax, the synopses, the options and the help.
macro_rules! table {
    ($($name:literal $syntax:expr, [$($synopsis:literal),+], $flags:expr, $help:literal;)+) => {
        Table(&[$(Subcommand {
            name: $name,
            action: $syntax,
            synopses: &[$($synopsis),+],
            flags: $flags,
            help: $help,
        }),+])
    };
}

/// Every subcommand, with its synopses, options and help.
pub const SUBCOMMANDS: Table<Syntax> = table! {
    "help" prints(Verb::Help, 0, 1), ["help [SUBCOMMAND]"], &[],
        "List the subcommands, or explain one";
    "exit" acts(Verb::Exit, 0, 0), ["exit"], &[], "Leave svccfg";
    "quit" acts(Verb::Exit, 0, 0), ["quit"], &[], "Leave svccfg";
    "end" acts(Verb::Exit, 0, 0), ["end"], &[], "Leave svccfg";
    "set" prints(Verb::Set, 0, 0), ["set [-v | -V]"],
        &[Flag::switch("-v", "Say what each change did"), Flag::switch("-V", "Stop saying so")],
        "Show or change svccfg's own options";
    "repository" acts(Verb::Repository, 1, 1), ["repository [-p PREFIX] FILE"],
        &[Flag::valued("-p", "PREFIX", "Record manifests under this directory as if under /lib/svc/manifest")],
        "Work on another repository file\n\
         The file is made by the first change. No restarter hears of what is done to it.";

    "import" acts(Verb::Import, 1, MANY), ["import [-V] {FILE | DIRECTORY}..."],
        &[Flag::switch("-V", "Refuse whatever validate would")],
        "Import manifests\n\
         A file in a standard directory feeds that directory's layer, and the other standard\n\
         directories are brought up to date with it. Any other file feeds the admin layer.\n\
         The instances that change are refreshed.";
    "apply" acts(Verb::Apply, 1, MANY), ["apply [-n] [-v] {FILE | DIRECTORY}..."],
        &[Flag::switch("-n", "Check, and change nothing"), Flag::switch("-v", "Say what was applied")],
        "Apply profiles\n\
         The layer is chosen as for import. Types that a profile leaves out are taken from the\n\
         repository and its templates; a service for which that fails is skipped.";
    "export" prints(Verb::Export, 1, 1), ["export [-a] SERVICE [> FILE]"], &[PROTECTED],
        "Print a service and its instances as a manifest";
    "extract" prints(Verb::Extract, 0, 1), ["extract [-a] [-l LAYER[,LAYER]...] [FMRI] [> FILE]"],
        &[PROTECTED, Flag::valued("-l", "LAYERS", "The layers to take, or current or all for the highest of each value")],
        "Print customizations as a profile\n\
         By default these are the admin layer and the enterprise, site, node and sysconfig\n\
         profiles, of every service.";
    "archive" prints(Verb::Archive, 0, 0), ["archive [-a] [> FILE]"], &[PROTECTED],
        "Print every service as one archive";
    "restore" acts(Verb::Restore, 1, 1), ["restore FILE"], &[],
        "Bring back what an archive holds\n\
         Whatever differs from the standard directories' files goes into the admin layer.";
    "restore_repository" prints(Verb::RestoreRepository, 0, 1),
        ["restore_repository [BACKUP | seed]", "restore_repository -l"],
        &[Flag::switch("-l", "List the backups, newest first, and check each")],
        "Replace the repository with a backup\n\
         The default is the newest sound one; seed starts afresh. The file that is replaced is kept.\n\
         svc-startd must not be running.";
    "inventory" prints(Verb::Inventory, 1, 1), ["inventory [--json] FILE"], &[JSON],
        "List the instances and services in a manifest or profile";
    "validate" acts(Verb::Validate, 0, 1), ["validate [FILE | FMRI]"], &[],
        "Check a file or an instance against its templates, and what svc-startd needs\n\
         An instance is checked as it runs, or in the selected snapshot; what a refresh would\n\
         break is a warning. The prefixes file: and svc: say which is meant.";

    "list" prints(Verb::List, 0, 1), ["list [--json] [PATTERN]"], &[JSON],
        "List the services, or the instances of the selected one";
    "select" acts(Verb::Select, 1, 1), ["select {NAME | FMRI}"], &[],
        "Select a service or an instance\n`select svc:` goes back to the top.";
    "unselect" acts(Verb::Unselect, 0, 0), ["unselect"], &[], "Select the parent of the selection";
    "add" acts(Verb::Add, 1, 1), ["add NAME"], &[],
        "Make a service, or an instance of the selected one";
    "delete" acts(Verb::Delete, 1, 1), ["delete [-f] {NAME | FMRI}"],
        &[Flag::switch("-f", "Even if it is running")],
        "Delete a service or an instance\n\
         One that a standard directory delivers is only masked; delcust brings it back.";
    "refresh" acts(Verb::Refresh, 0, 0), ["refresh"], &[],
        "Make the current configuration the running one\n\
         With a service selected, this is done for each of its instances.";

    "listpg" prints(Verb::ListGroups, 0, 1), ["listpg [--json] [PATTERN]", "listpg [--json] -G GROUP..."], &[JSON, GROUP],
        "List the selection's property groups";
    "addpg" acts(Verb::AddGroup, 2, 3), ["addpg NAME TYPE [P]", "addpg -G GROUP... TYPE [P]"], &[GROUP],
        "Make a property group\n\
         The type of a service's own data is application. With P the group lasts until a reboot.";
    "delpg" acts(Verb::DeleteGroup, 1, 1), ["delpg NAME", "delpg -G GROUP..."], &[GROUP],
        "Delete or mask a property group";
    "listprop" prints(Verb::ListProperties, 0, 1),
        ["listprop [-l LAYERS] [-f | -o FIELDS | --json] [PATTERN]",
         "listprop [-l LAYERS] [-f | -o FIELDS | --json] -G GROUP... [-P NAME]"],
        &[Flag::valued("-l", "LAYERS", "Show these layers' values; or current, or all"),
          Flag::switch("-f", "Show the file that each value came from"),
          Flag::valued("-o", "FIELDS", "Show these of propname, pgname, instname, servicename, layer, proptype, value, file, masked and time"),
          JSON, GROUP, PROPERTY],
        "List the groups and properties that are set on the selection itself";
    "setprop" acts(Verb::SetProperty, 1, MANY),
        ["setprop GROUP/NAME = [[TYPE:] VALUE]", "setprop GROUP/NAME = [TYPE:] ([VALUE]...)",
         "setprop -G GROUP... -P NAME [-T TYPE] [VALUE]..."],
        &[GROUP, PROPERTY, TYPE],
        "Set a property\n\
         A missing group or type is taken from the service or from a template. A value with\n\
         blanks or any of \" = ( ) > goes in double quotes, where \\ protects the next character.\n\
         In $\"...\", \\n, \\r and \\t are a newline, a return and a tab.";
    "delprop" acts(Verb::DeleteProperty, 1, 1), ["delprop GROUP[/NAME]", "delprop -G GROUP... [-P NAME]"],
        &[GROUP, PROPERTY], "Delete or mask a property or a group";
    "addpropvalue" acts(Verb::AddValue, 2, 2),
        ["addpropvalue GROUP/NAME [TYPE:] VALUE", "addpropvalue -G GROUP... -P NAME [-T TYPE] VALUE"],
        &[GROUP, PROPERTY, TYPE], "Append a value to a property";
    "delpropvalue" acts(Verb::DeleteValues, 2, 2),
        ["delpropvalue GROUP/NAME PATTERN", "delpropvalue -G GROUP... -P NAME PATTERN"],
        &[GROUP, PROPERTY], "Remove the values that match a pattern";
    "editprop" acts(Verb::EditProperties, 0, 0), ["editprop [-a]"],
        &[Flag::switch("-a", "Include the framework's groups and hidden properties")],
        "Edit properties in $VISUAL, $EDITOR or vi\n\
         The file's commands are run as one transaction.";
    "describe" prints(Verb::Describe, 0, 1),
        ["describe [-t] [-v | --json] [GROUP[/NAME]]", "describe [-t] [-v | --json] -G GROUP... [-P NAME]"],
        &[Flag::switch("-v", "Include types, constraints and choices"),
          Flag::switch("-t", "Show the templates alone"), JSON, GROUP, PROPERTY],
        "Show properties with what their templates say of them";
    "setenv" acts(Verb::SetVariable, 2, 2), ["setenv [-i | -s] [-m METHOD] VARIABLE VALUE"], METHOD,
        "Set an environment variable of a method\n\
         With no option that is start, on the service unless the instance has its own. A method's\n\
         list hides that of method_context, and starts as a copy of it. -s and -i reach every\n\
         method that has no list.";
    "unsetenv" acts(Verb::UnsetVariable, 1, 1), ["unsetenv [-i | -s] [-m METHOD] VARIABLE"], METHOD,
        "Remove an environment variable of a method";
    "encode" prints(Verb::Encode, 1, 1), ["encode [-n] NAME"], &[NO_NEWLINE],
        "Percent-encode the name of a group or property";
    "decode" prints(Verb::Decode, 1, 1), ["decode [-n] NAME"], &[NO_NEWLINE],
        "Decode a percent-encoded name";

    "listcust" prints(Verb::ListCustomizations, 0, 1),
        ["listcust [-L] [-M] [--json] [PATTERN]", "listcust [-L] [-M] [--json] -G GROUP... [-P NAME]"],
        &[Flag::switch("-L", "Include the enterprise, site, node and sysconfig profiles"),
          Flag::switch("-M", "Only what is masked"), JSON, GROUP, PROPERTY],
        "List the admin layer's values and masks\nWith nothing selected, list those of every service.";
    "delcust" prints(Verb::DeleteCustomizations, 0, 1),
        ["delcust [-M] [PATTERN]", "delcust [-M] -G GROUP... [-P NAME]"],
        &[Flag::switch("-M", "Only what is masked"), GROUP, PROPERTY],
        "Drop the values and masks that listcust would list";
    "diff" prints(Verb::Diff, 0, 2), ["diff [--json] [FROM [TO]]"], &[JSON],
        "Show what a refresh would change, or compare two snapshots\n\
         FROM and TO are snapshots or current. FROM is by default the selected snapshot or\n\
         running, and TO is current. With nothing selected, every instance is compared.";
    "history" prints(Verb::History, 0, 1), ["history [--json] [FMRI]"], &[JSON],
        "Show who changed what, and when\n\
         By default that is for the selection, or with none for every service.";

    "listsnap" prints(Verb::ListSnapshots, 0, 0), ["listsnap [--json]"], &[JSON],
        "List the selected instance's snapshots";
    "selectsnap" acts(Verb::SelectSnapshot, 0, 1), ["selectsnap [SNAPSHOT]"], &[],
        "Look into a snapshot, or with no name stop doing so";
    "revert" acts(Verb::Revert, 0, 1), ["revert [SNAPSHOT]"], &[],
        "Put back the admin layer of an instance and its service as a snapshot has it\n\
         The instance stays enabled or disabled, and is not refreshed.";

    "setnotify" acts(Verb::SetNotification, 2, MANY),
        ["setnotify [-g] EVENT[,EVENT]... MECHANISM..."], &[GLOBAL],
        "Ask to be told of changes of state\n\
         An event is to-STATE, from-STATE, a state, all, or a class of faults. A mechanism is\n\
         mailto:ADDRESS[?HEADER=VALUE&...], exec:COMMAND or snmp:, or one of those schemes\n\
         followed by active or inactive. SNMP and faults are stored, but never delivered.";
    "listnotify" prints(Verb::ListNotifications, 0, 1), ["listnotify [-g] [--json] [EVENT[,EVENT]...]"], &[GLOBAL, JSON],
        "Show the notification settings that apply";
    "delnotify" acts(Verb::DeleteNotification, 1, 1), ["delnotify [-g] EVENT[,EVENT]..."], &[GLOBAL],
        "Delete notification settings";
};

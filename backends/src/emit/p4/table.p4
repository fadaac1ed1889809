table @name@ {
    key = {
        @keys@
    }
    actions = { @actions@ }
    const default_action = @default@();
    size = @size@;
}

